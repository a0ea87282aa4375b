// Changes to environment variables, and how to take them back.

/** A variable whose value is undefined is removed. */
export type Changes = Record<string, string | undefined>;

/** Holds the values that `mumpsimus env` replaced in this shell. */
const SAVED = 'MUMPSIMUS_SAVED_ENV';

/** The name as the system compares it. Windows ignores letter case. */
function keyOf(name: string): string {
  return process.platform === 'win32' ? name.toUpperCase() : name;
}

export function withChanges(env: NodeJS.ProcessEnv, changes: Changes): NodeJS.ProcessEnv {
  const entries = [...Object.entries(env), ...Object.entries(changes)];
  const latest = new Map(entries.map((entry) => [keyOf(entry[0]), entry]));
  return Object.fromEntries([...latest.values()].filter(([, value]) => value !== undefined));
}

/** `changes`, and one more that saves what they replace in `env`. */
export function withUndo(env: NodeJS.ProcessEnv, changes: Changes): Changes {
  const values = new Map(Object.entries(env).map(([name, value]) => [keyOf(name), value]));
  const saved = Object.keys(changes).map((name) =>
    values.has(keyOf(name)) ? [name, values.get(keyOf(name))] : [name],
  );
  return { ...changes, [SAVED]: Buffer.from(JSON.stringify(saved)).toString('base64url') };
}

function readSaved(text: string): Changes {
  try {
    const saved: [string, string?][] = JSON.parse(Buffer.from(text, 'base64url').toString());
    return Object.fromEntries(saved.filter(([name, value = '']) => /^[\w-]+$/.test(name) && typeof value === 'string'));
  } catch {
    return {};
  }
}

/** Takes back in this process what an earlier `mumpsimus env` changed, if anything, and returns how. */
export function undoEnv(): Changes {
  const undo = process.env[SAVED] ? { ...readSaved(process.env[SAVED]), [SAVED]: undefined } : {};
  for (const [name, value] of Object.entries<string | undefined>(undo)) {
    if (value === undefined) delete process.env[name];
    else process.env[name] = value;
  }
  return undo;
}
