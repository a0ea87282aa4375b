import { subscribe } from 'node:diagnostics_channel';
import type { Server } from 'node:net';
import { supervised } from '../chain/oversight.ts';
import { wrongArgument } from '../text/misuse.ts';
import { framesOf, isUsersFrame } from '../text/stack.ts';
import { type LoadError, placed } from './load-error.ts';
import { background, OwnTimers } from './timers.ts';

/** In milliseconds. The next version waits no longer for one clean-up function. */
const CLEANUP_DEADLINE = 1000;
/** In milliseconds: how long a file is followed after its load, for the servers and sockets that it has not awaited. */
const AFTERMATH = 2000;

/** The file whose top level or factory has started the code that is running, where that is known. */
export function backgroundFile(): string | undefined {
  return background.getStore()?.file;
}

export function expectSockets(): void {
  const end = performance.now() + AFTERMATH;
  background.keepWhile(() => performance.now() < end);
}

export function settlesWithin(milliseconds: number, work: Promise<unknown>): Promise<boolean> {
  return new Promise((resolve) => {
    const timer = setTimeout(resolve, milliseconds, false);
    void work.finally(() => clearTimeout(timer)).then(() => resolve(true));
  });
}

subscribe('tracing:net.server.listen:asyncStart', (message) => {
  background.getStore()?.adopt((message as { server: Server }).server);
});

/** What one version of one local file has started, and the end of it. */
export class Lifetime {
  readonly file: string;
  readonly timers = new OwnTimers();
  readonly #onError: (error: LoadError) => void;
  readonly #cleanups: (() => unknown)[] = [];
  readonly #servers: Server[] = [];
  #released: Promise<void> | undefined;

  /** `onError` gets what a clean-up function throws. */
  constructor(file: string, onError: (error: LoadError) => void) {
    this.file = file;
    this.#onError = onError;
  }

  /** Runs the file's top level or its factory. */
  run<Result>(code: () => Result): Result {
    return background.run(this, () => supervised({ source: { file: this.file } }, code));
  }

  readonly onCleanup = (cleanup: () => unknown): void => {
    if (typeof cleanup !== 'function') throw wrongArgument('onCleanup(() => db.close())', 'a function', cleanup);
    if (this.#released) void this.#clean(cleanup);
    else this.#cleanups.unshift(cleanup);
  };

  /** Frees what the next version may need, such as a port. Timers go on, in case that version fails to load. */
  release(): Promise<void> {
    this.#released ??= this.#release();
    return this.#released;
  }

  /** For a version that no site uses any more. */
  async end(): Promise<void> {
    this.timers.stop();
    await this.release();
  }

  async #release(): Promise<void> {
    for (const cleanup of this.#cleanups.splice(0)) await this.#clean(cleanup);
    // The port is free at once. Requests that are under way are still answered.
    for (const server of this.#servers.splice(0)) server.close();
  }

  async #clean(cleanup: () => unknown): Promise<void> {
    const { file } = this;
    // Outside `run`, so that a clean-up function's own timers are not stopped with the file's.
    const done = (async () => supervised({ source: { file } }, cleanup))();
    const reported = done.catch((error) => this.#onError(placed(error, new Set([file]), { file })));
    await settlesWithin(CLEANUP_DEADLINE, reported);
  }

  /** A server that an imported file opens on this one's call may be meant to outlive it, and is left alone. */
  adopt(server: Server): void {
    const caller = framesOf(new Error()).find(isUsersFrame);
    if (!caller || caller.file === this.file) this.#servers.push(server);
  }
}
