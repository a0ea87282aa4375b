import type { Caller } from '../../../chain/oversight.ts';
import { runWithin } from '../../../text/deadline.ts';

/** In milliseconds. */
export const TIME_LIMIT = 10_000;
/** For middleware that has been ended once. A page's other requests would otherwise each take the full time. */
const REPEAT_TIME_LIMIT = 250;
/** A limit costs a thread for each call, so under load, past this many calls in a period, calls run without one. */
const CALLS_PER_PERIOD = 300;
const PERIOD = 3000;

/**
 * Ends calls that never return. `node:vm` can do that safely, but only for code that it has started itself: ending a
 * timer or the rest of an async function would lose the work that Node has queued for other exchanges.
 */
export class TimeLimit {
  /** The innermost call that is running. A call that is ended leaves this as it was. */
  #active: Caller | undefined;
  #limited = false;
  readonly #onActive: (caller: Caller | undefined) => void;
  readonly #overrun: (caller: Caller, limit: number) => Error;
  readonly #offenders = new WeakSet<object>();
  #periodStart = 0;
  #calls = 0;
  #busy = false;

  constructor(onActive: (caller: Caller | undefined) => void, overrun: (caller: Caller, limit: number) => Error) {
    this.#onActive = onActive;
    this.#overrun = overrun;
  }

  get active(): Caller | undefined {
    return this.#active;
  }

  /** Whether the call that is running will be ended. */
  get limited(): boolean {
    return this.#limited;
  }

  run<Result>(caller: Caller, code: () => Result, mayLimit: () => boolean): Result {
    const outer = this.#active;
    const wasLimited = this.#limited;
    const isOffender = caller.handle !== undefined && this.#offenders.has(caller.handle);
    const wanted = isOffender || (!outer && this.#hasRoom());
    this.#activate(caller);
    try {
      if (!wanted || !mayLimit()) return code();
      this.#limited = true;
      const limit = isOffender ? REPEAT_TIME_LIMIT : TIME_LIMIT;
      return runWithin(limit, code, () => this.#blame(this.#active ?? caller, limit));
    } finally {
      this.#limited = wasLimited;
      this.#activate(outer);
    }
  }

  #activate(caller: Caller | undefined): void {
    this.#active = caller;
    this.#onActive(caller);
  }

  #blame(caller: Caller, limit: number): Error {
    if (caller.handle) this.#offenders.add(caller.handle);
    return this.#overrun(caller, limit);
  }

  #hasRoom(): boolean {
    const age = Date.now() - this.#periodStart;
    if (age > PERIOD || age < 0) {
      this.#busy = this.#calls > CALLS_PER_PERIOD && age < 2 * PERIOD;
      this.#periodStart += age;
      this.#calls = 0;
    }
    return ++this.#calls <= CALLS_PER_PERIOD && !this.#busy;
  }
}
