import { AsyncLocalStorage } from 'node:async_hooks';
import { subscribe, unsubscribe } from 'node:diagnostics_channel';
import type { Server } from 'node:net';
import { supervised } from '../chain/oversight.ts';
import { wrongArgument } from '../text/misuse.ts';
import { framesOf, isUsersFrame } from '../text/stack.ts';
import type { Compiled } from './compile/compile.ts';
import { OwnTimers } from './timers.ts';

const LISTEN_CHANNEL = 'tracing:net.server.listen:asyncStart';
/** In milliseconds. The next version waits no longer for one clean-up function. */
const CLEANUP_DEADLINE = 1000;
/** Following code into its callbacks slows all of Node 20, so it is done only for a file that may leave work behind. */
const MAY_LEAVE_WORK = /setTimeout|setInterval|timers|listen|[sS]erve|[cC]onnect|watch|spawn|fetch|dgram/;
/** Loops, the running of patterns, chains of callbacks, and other people's code. */
const MAY_RUN_LONG =
  /\b(?:for|while|test|exec|match|matchAll|search|split|replace|replaceAll|then|nextTick|queueMicrotask|require|import)\s*\(|\b(?:await|Atomics)\b/;

/** Holds the version of a file whose top level or factory has started the code that is running. */
const background = new AsyncLocalStorage<Lifetime>();

/** The file whose top level or factory has started the code that is running, where that is known. */
export function backgroundFile(): string | undefined {
  return background.getStore()?.file;
}

/** What one version of one local file has started, and the end of it. */
export class Lifetime {
  readonly file: string;
  readonly timers = new OwnTimers(() => background.getStore() !== undefined);
  readonly #followed: boolean;
  readonly #isBrief: boolean;
  readonly #onError: (error: unknown) => void;
  readonly #cleanups: (() => unknown)[] = [];
  readonly #servers = new Set<Server>();
  #released: Promise<void> | undefined;

  /** `onError` gets what a clean-up function throws. */
  constructor(file: string, { code, imports }: Compiled, onError: (error: unknown) => void) {
    this.file = file;
    this.#followed = MAY_LEAVE_WORK.test(code) || imports.some(({ specifier }) => specifier.startsWith('.'));
    this.#isBrief = imports.every(({ specifier }) => specifier === 'mumpsimus') && !MAY_RUN_LONG.test(code);
    this.#onError = onError;
    if (this.#followed) subscribe(LISTEN_CHANNEL, this.#onListen);
  }

  /** Runs the file's top level or its factory. */
  run<Result>(code: () => Result): Result {
    const call = (): Result => supervised({ source: { file: this.file }, isBrief: this.#isBrief }, code);
    return this.#followed ? background.run(this, call) : call();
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
    unsubscribe(LISTEN_CHANNEL, this.#onListen);
    for (const cleanup of this.#cleanups.splice(0)) await this.#clean(cleanup);
    // The port is free at once. Requests that are under way are still answered.
    for (const server of this.#servers) server.close();
    this.#servers.clear();
  }

  async #clean(cleanup: () => unknown): Promise<void> {
    let timer: NodeJS.Timeout | undefined;
    const deadline = new Promise((resolve) => {
      timer = setTimeout(resolve, CLEANUP_DEADLINE);
    });
    // Outside `run`, so that a clean-up function's own timers are not stopped with the file's.
    const done = (async () => supervised({ source: { file: this.file } }, cleanup))().catch(this.#onError);
    await Promise.race([done, deadline]);
    clearTimeout(timer);
  }

  /** A server that an imported file opens on this one's call may be meant to outlive it, and is left alone. */
  readonly #onListen = (message: unknown): void => {
    if (background.getStore() !== this) return;
    const caller = framesOf(new Error()).find(isUsersFrame);
    if (!caller || caller.file === this.file) this.#servers.add((message as { server: Server }).server);
  };
}
