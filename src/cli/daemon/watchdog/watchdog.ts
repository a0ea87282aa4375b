import fs from 'node:fs';
import path from 'node:path';
import { fileURLToPath } from 'node:url';
import { Worker } from 'node:worker_threads';
import { running } from '../../../chain/author.ts';
import { type Caller, setSupervisor, supervised } from '../../../chain/oversight.ts';
import { backgroundFile } from '../../../sites/lifetime.ts';
import { runWithin } from '../../../text/deadline.ts';
import { type Frame, framesOf, isUsersFrame } from '../../../text/stack.ts';
import { errorLine, type Log } from '../../log.ts';
import type { Settings } from '../../options/settings.ts';
import { STOP_SIGNALS } from '../signals.ts';

/** In milliseconds. */
const TICK = 500;
const STALL = 3000;
const TIME_LIMIT = 10_000;
/** For middleware that has been ended once. A page's other requests would otherwise each take the full time. */
const REPEAT_TIME_LIMIT = 250;
/** A limit costs a thread for each call, so under load, past this many calls in a period, calls run without one. */
const CALLS_PER_PERIOD = 300;
const PERIOD = 3000;
const HOOK = 'mumpsimus.stalled';

const sharedNumber = (): Int32Array => new Int32Array(new SharedArrayBuffer(4));

const sharedState = () => ({
  /** Grows while the event loop turns. */
  beat: sharedNumber(),
  /** The beat at which the hook last ran. */
  answeredAtBeat: sharedNumber().fill(-1),
  /** The number of the site file whose call is running, or 0. */
  activeFile: sharedNumber(),
});

const TIMING = { tick: TICK, ticksToStall: STALL / TICK };
export type WorkerSetup = typeof TIMING & { shared: ReturnType<typeof sharedState>; hook: string; fd: number };

/** What the hook asks of the worker: another try soon, or a new count of the time without a beat. */
export type StallAnswer = 'again' | 'late' | undefined;

/** Whoever waits at a breakpoint wants to. */
function isDebugged(): boolean {
  return process.features.inspector && process.getBuiltinModule('node:inspector').url() !== undefined;
}

/** The innermost place in users' code, within the call that is running. Frames below that call are earlier middleware's. */
function stalledFrame(): Frame | undefined {
  const { stackTraceLimit } = Error;
  Error.stackTraceLimit = 200;
  const { stack = '' } = new Error();
  Error.stackTraceLimit = stackTraceLimit;
  const [withinCall] = stack.split(`at ${supervised.name} (`);
  return framesOf({ stack: withinCall }).find(isUsersFrame);
}

/** Listeners need the event loop. Without any, a signal ends the process. Returns the function that puts them back. */
function releaseSignals(): () => void {
  const taken = STOP_SIGNALS.map((signal) => ({ signal, listeners: process.rawListeners(signal) }));
  for (const signal of STOP_SIGNALS) process.removeAllListeners(signal);
  return () => {
    for (const { signal, listeners } of taken) {
      for (const listener of listeners) process.on(signal, listener as NodeJS.SignalsListener);
    }
  };
}

/** Names a site file that keeps the event loop from turning, ends its call where that is safe, and lets signals act. */
export class Watchdog {
  readonly #settings: Settings;
  readonly #log: Log;
  readonly #fd: number;
  readonly #shared = sharedState();
  readonly #fileNumbers = new Map<string, number>();
  /** The innermost call that is running, and whether it will be ended. A call that is ended leaves these as they were. */
  #active: Caller | undefined;
  #limited = false;
  readonly #offenders = new WeakSet<object>();
  #period = { start: 0, calls: 0, isBusy: false };
  /** Where each middleware, or each file's top level, was found stalled. */
  readonly #stalledAt = new WeakMap<object, Frame>();
  #worker: Worker | undefined;
  #heart: NodeJS.Timeout | undefined;
  #restoreSignals: (() => void) | undefined;

  /** Its thread takes 8 MiB, and so starts with the first call that could stall. */
  constructor(settings: Settings, log: Log) {
    this.#settings = settings;
    this.#log = log;
    this.#fd = (settings.logFormat === 'json' ? process.stdout : process.stderr).fd;
    Reflect.set(globalThis, Symbol.for(HOOK), this.#onStall.bind(this));
    setSupervisor((caller, code) => (caller.source.file ? this.#run(caller, code) : code()));
  }

  close(): void {
    setSupervisor(undefined);
    clearInterval(this.#heart);
    void this.#worker?.terminate();
  }

  /**
   * `node:vm` can safely end a call that never returns, but only one that it has started itself. Ending a timer or the
   * rest of an async function would lose the work that Node has queued for other exchanges.
   */
  #run<Result>(caller: Caller, code: () => Result): Result {
    const [outer, wasLimited] = [this.#active, this.#limited];
    const isOffender = this.#offenders.has(caller.handle ?? caller);
    this.#activate(caller);
    try {
      if (!(isOffender || (!outer && this.#hasRoom())) || isDebugged()) return code();
      this.#limited = true;
      const limit = isOffender ? REPEAT_TIME_LIMIT : TIME_LIMIT;
      return runWithin(limit, code, () => this.#overrun(this.#active ?? caller, limit));
    } finally {
      this.#limited = wasLimited;
      this.#activate(outer);
    }
  }

  #hasRoom(): boolean {
    const age = performance.now() - this.#period.start;
    if (age > PERIOD) {
      const isBusy = this.#period.calls > CALLS_PER_PERIOD && age < 2 * PERIOD;
      this.#period = { start: performance.now(), calls: 0, isBusy };
    }
    return ++this.#period.calls <= CALLS_PER_PERIOD && !this.#period.isBusy;
  }

  #start(): Worker {
    const workerData: WorkerSetup = { ...TIMING, shared: this.#shared, hook: HOOK, fd: this.#fd };
    this.#heart = setInterval(() => this.#beat(), TICK).unref();
    // The thread needs none of the preloads that NODE_OPTIONS may name.
    const options = { workerData, env: {}, execArgv: [], resourceLimits: { maxYoungGenerationSizeMb: 1 } };
    const worker = new Worker(fileURLToPath(new URL('./worker.cjs', import.meta.url)), options);
    worker.on('error', (error) => this.#log.warn(`A site file that never returns cannot be named: ${error.message}`));
    worker.unref();
    return worker;
  }

  #beat(): void {
    Atomics.add(this.#shared.beat, 0, 1);
    this.#restoreSignals?.();
    this.#restoreSignals = undefined;
  }

  #activate(caller: Caller | undefined): void {
    this.#active = caller;
    const file = caller?.source.file;
    this.#shared.activeFile[0] = file ? (this.#fileNumbers.get(file) ?? this.#introduce(file)) : 0;
  }

  #introduce(file: string): number {
    const number = this.#fileNumbers.size + 1;
    this.#fileNumbers.set(file, number);
    this.#worker ??= this.#start();
    const message = `${path.basename(file)}: a blocking call, such as execSync(), holds up all traffic. Use its async form.`;
    this.#worker.postMessage([number, errorLine(this.#settings, message)]);
    return number;
  }

  /** Runs in the middle of the stalled code, and so does as little as it can. */
  #onStall(askedAt: number, triesLeft: number): StallAnswer {
    this.#shared.answeredAtBeat.set(this.#shared.beat);
    if (isDebugged()) return;
    // A question that is this old has waited behind a blocking call, which is now over. A loop may still follow.
    if (Date.now() - askedAt > TICK) return 'late';
    this.#restoreSignals ??= releaseSignals();
    const caller = this.#active;
    const exact = stalledFrame() ?? placeOf(caller);
    if (!exact && triesLeft > 0) return 'again';
    const frame = exact ?? placeOf(running.getStore()?.layer ?? { source: { file: backgroundFile() } });
    if (!frame) return;
    if (caller) this.#stalledAt.set(caller.handle ?? caller, frame);
    const ending = this.#limited ? `It is ended after ${TIME_LIMIT / 1000} s, and Ctrl-C` : 'Ctrl-C';
    const message =
      `${path.basename(frame.file)}${frame.line ? `:${frame.line}` : ''}: this code has run for ${STALL / 1000} s and holds up all traffic. ` +
      `Look for an endless loop, or a pattern that backtracks.\n${ending} stops the proxy at once.`;
    fs.writeSync(this.#fd, errorLine(this.#settings, message));
  }

  #overrun(caller: Caller, limit: number): Error {
    this.#offenders.add(caller.handle ?? caller);
    const message = `this code was ended after ${limit / 1000} s. Look for an endless loop, or a pattern that backtracks`;
    const frame = this.#stalledAt.get(caller.handle ?? caller) ?? placeOf(caller);
    const stack = `Error: ${message}${frame?.line ? `\n    at ${frame.file}:${frame.line}:1` : ''}`;
    return Object.assign(new Error(message), { stack });
  }
}

function placeOf(caller: Caller | undefined): Frame | undefined {
  const file = caller?.source.file;
  return file ? { file, line: caller.line ?? 0 } : undefined;
}
