import type { Log } from '../log.ts';

type Level = 'warn' | 'error';

/** In milliseconds: the wait before the first count. It doubles for as long as the message keeps coming. */
const FIRST_WAIT = 5000;
const LONGEST_WAIT = 600_000;
const MAX_REMEMBERED = 500;
/** The chain ends a message with its request. One fault in many requests is still one fault. */
const REQUEST = / \([A-Z-]+ \S{1,200}\)$/;

/** Prints a warning or an error once, and then only how often it has come again. */
export class Repeats {
  readonly #log: Log;
  /** `count` is how often a fault has come since it was last printed, and `conclude` prints that and forgets it. */
  readonly #seen = new Map<string, { count: number; conclude(): void }>();

  constructor(log: Log) {
    this.#log = log;
  }

  /** Returns whether the message was printed. */
  readonly report = (level: Level, message: string): boolean => {
    const fault = message.replace(REQUEST, '');
    const repeated = this.#seen.get(fault);
    if (repeated) {
      repeated.count++;
      return false;
    }
    if (this.#seen.size >= MAX_REMEMBERED) this.flush();
    this.#log[level](message);
    this.#remember(fault, level, FIRST_WAIT);
    return true;
  };

  /** Prints the counts that are due, and forgets every message. */
  flush(): void {
    for (const { conclude } of this.#seen.values()) conclude();
  }

  #remember(fault: string, level: Level, wait: number): void {
    const conclude = (): void => {
      const { count } = repeated;
      clearTimeout(timer);
      this.#seen.delete(fault);
      if (count > 0) this.#log[level](`${fault} (${count} more ${count === 1 ? 'time' : 'times'})`);
    };
    const repeated = { count: 0, conclude };
    this.#seen.set(fault, repeated);
    const timer = setTimeout(() => {
      conclude();
      if (repeated.count > 0) this.#remember(fault, level, Math.min(2 * wait, LONGEST_WAIT));
    }, wait).unref();
  }
}
