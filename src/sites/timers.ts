import timers from 'node:timers';
import timerPromises from 'node:timers/promises';
import { promisify } from 'node:util';
import { running } from '../chain/faults.ts';

type Callback = (...args: unknown[]) => unknown;
type Start = (callback: Callback, delay?: number, ...args: unknown[]) => NodeJS.Timeout;

/** A rejection would be an error in a loop such as `for (;;) await sleep(1000)`, so an unwanted wait just never ends. */
function never(): Promise<never> {
  return new Promise(() => {});
}

/**
 * The timers of one version of one file. Those that its top level or factory has led to stop with it. Those that an
 * exchange has led to go on until that exchange is over, because it may be waiting for them.
 */
export class OwnTimers {
  readonly #inBackground: () => boolean;
  /** Weak, so that a timer that has fired or was cleared is forgotten. */
  readonly #background = new Set<WeakRef<NodeJS.Timeout>>();
  readonly #forget = new FinalizationRegistry((timer: WeakRef<NodeJS.Timeout>) => this.#background.delete(timer));
  #stopped = false;

  constructor(inBackground: () => boolean) {
    this.#inBackground = inBackground;
  }

  readonly #sleep = (delay?: number, value?: unknown, options?: object): Promise<unknown> => {
    const slept = timerPromises.setTimeout(delay, value, options);
    const isUnwanted = this.#judge(false);
    return slept.then((result) => (isUnwanted() ? never() : result));
  };

  async *#ticks(delay?: number, value?: unknown, options?: object): AsyncGenerator<unknown> {
    const isUnwanted = this.#judge(true);
    for await (const tick of timerPromises.setInterval(delay, value, options)) {
      if (isUnwanted()) break;
      yield tick;
    }
    await never();
  }

  /** What the file finds in place of the global functions. */
  readonly globals = {
    setTimeout: Object.assign(this.#own(timers.setTimeout, false), { [promisify.custom]: this.#sleep }),
    setInterval: this.#own(timers.setInterval, true),
  };

  /** What the file gets when it imports one of Node's timer modules. Undefined for any other module. */
  moduleFor(specifier: string): object | undefined {
    const name = specifier.replace(/^node:/, '');
    if (name !== 'timers' && name !== 'timers/promises') return undefined;
    const scheduler = {
      wait: (delay?: number, options?: object) => this.#sleep(delay, undefined, options),
      yield: () => timerPromises.scheduler.yield(),
    };
    const promises = { ...timerPromises, setTimeout: this.#sleep, setInterval: this.#ticks.bind(this), scheduler };
    return name === 'timers' ? { ...timers, ...this.globals, promises } : promises;
  }

  stop(): void {
    this.#stopped = true;
    for (const timer of this.#background) clearTimeout(timer.deref());
    this.#background.clear();
  }

  /** For a timer that is being started: the function that says, when it is due, whether to drop it. */
  #judge(repeats: boolean): () => boolean {
    const record = running.getStore()?.record;
    if (!record) {
      const inBackground = this.#inBackground();
      return () => inBackground && this.#stopped;
    }
    const isOver = (): boolean => record.state === 'done' || record.state === 'failed';
    // A single timer may do an exchange's last job, such as writing a log. It may not start the next one for ever.
    const mayRecur = repeats || (this.#stopped && isOver());
    return () => mayRecur && this.#stopped && isOver();
  }

  #own(start: Start, repeats: boolean): Start {
    return (callback, delay, ...args) => {
      // Node has the error for a callback that is none.
      if (typeof callback !== 'function') return start(callback, delay);
      const isUnwanted = this.#judge(repeats);
      const timer: NodeJS.Timeout = start(() => {
        if (isUnwanted()) clearTimeout(timer);
        else callback.apply(timer, args);
      }, delay);
      if (isUnwanted()) clearTimeout(timer);
      else if (!running.getStore() && this.#inBackground()) this.#remember(timer);
      return timer;
    };
  }

  #remember(timer: NodeJS.Timeout): void {
    const weak = new WeakRef(timer);
    this.#background.add(weak);
    this.#forget.register(timer, weak);
  }
}
