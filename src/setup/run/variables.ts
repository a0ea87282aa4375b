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

/** The changes that take back those of an earlier `mumpsimus env`. There are none where it has not been applied. */
export function undoOf(env: NodeJS.ProcessEnv): Changes {
  if (!env[SAVED]) return {};
  try {
    const saved: [string, string?][] = JSON.parse(Buffer.from(env[SAVED], 'base64url').toString());
    const valid = saved.filter(([name, value = '']) => /^[\w-]+$/.test(name) && typeof value === 'string');
    return { ...Object.fromEntries(valid.map(([name, value]) => [name, value])), [SAVED]: undefined };
  } catch {
    return { [SAVED]: undefined };
  }
}

/** Makes those changes in this process, and returns them. */
export function undoEnv(): Changes {
  const undo = undoOf(process.env);
  for (const [name, value] of Object.entries(undo)) {
    if (value === undefined) delete process.env[name];
    else process.env[name] = value;
  }
  return undo;
}
