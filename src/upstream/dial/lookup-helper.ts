// Processes that do nothing but look names up. One is started only when this process's own lookups are held up.
import type { ChildProcess, spawn as Spawn } from 'node:child_process';
import type { LookupAddress } from 'node:dns';
import { systemError } from './failures.ts';

const LOOKUPS_PER_HELPER = 256;
const MAX_HELPERS = 4;
const IDLE_TIME = 30_000;

/** An ordinary exit would wait for the lookups that hang. */
const PROGRAM = `
process.title = 'mumpsimus-dns';
process.on('disconnect', () => process.kill(process.pid, 'SIGKILL'));
process.on('message', (name) => {
  require('node:dns').lookup(name, { all: true }, (error, found) => process.send({ name, found, code: error?.code }));
});`;

interface Answer {
  name: string;
  found?: LookupAddress[];
  code?: string;
}

/** Oldest first. */
const helpers = new Set<LookupHelper>();

class LookupHelper {
  readonly #child: ChildProcess;
  readonly #pending = new Map<string, (answer: Answer) => void>();
  #idleTimer: NodeJS.Timeout | undefined;

  constructor(spawn: typeof Spawn) {
    // libuv gives lookups half of its threads.
    const env = { ...process.env, NODE_OPTIONS: '', UV_THREADPOOL_SIZE: String(2 * LOOKUPS_PER_HELPER) };
    this.#child = spawn(process.execPath, ['--input-type=commonjs', '--eval', PROGRAM], {
      env: { ...env, ELECTRON_RUN_AS_NODE: '1' },
      stdio: ['ignore', 'ignore', 'ignore', 'ipc'],
      windowsHide: true,
    });
    this.#child.on('message', (answer) => this.#answered(answer as Answer));
    this.#child.on('error', () => this.stop()).on('exit', () => this.stop());
    this.#child.unref();
    this.#child.channel?.unref();
    helpers.add(this);
  }

  get hasRoom(): boolean {
    return this.#pending.size < LOOKUPS_PER_HELPER;
  }

  ask(name: string): Promise<Answer> {
    clearTimeout(this.#idleTimer);
    return new Promise((resolve) => {
      this.#pending.set(name, resolve);
      if (this.#child.connected) this.#child.send(name);
      else this.stop();
    });
  }

  /** Its unfinished lookups fail with `code`, or else are left without an answer. */
  stop(code?: string): void {
    helpers.delete(this);
    if (this.#child.pid !== undefined) this.#child.kill('SIGKILL');
    for (const [name, resolve] of this.#pending) resolve({ name, code });
    this.#pending.clear();
  }

  #answered(answer: Answer): void {
    this.#pending.get(answer.name)?.(answer);
    this.#pending.delete(answer.name);
    if (this.#pending.size === 0) this.#idleTimer = setTimeout(() => this.stop(), IDLE_TIME).unref();
  }
}

function helperWithRoom(spawn: typeof Spawn): LookupHelper | undefined {
  const all = [...helpers];
  const found = all.findLast((helper) => helper.hasRoom);
  if (found) return found;
  if (all.length >= MAX_HELPERS) all[0]?.stop('EAI_AGAIN');
  try {
    return new LookupHelper(spawn);
  } catch {
    return undefined;
  }
}

/** Undefined when no helper can run. A name must not be asked for again while its lookup is unfinished. */
export async function lookUpInHelper(name: string): Promise<LookupAddress[] | undefined> {
  const { spawn } = await import('node:child_process');
  const answer = await helperWithRoom(spawn)?.ask(name);
  if (answer?.code) throw systemError(answer.code, `getaddrinfo ${answer.code} ${name}`);
  return answer?.found;
}
