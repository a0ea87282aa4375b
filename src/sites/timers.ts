import type { Server } from 'node:net';
import timers from 'node:timers';
import timerPromises from 'node:timers/promises';
import { promisify } from 'node:util';
import { running } from '../chain/author.ts';
import { openExchanges } from '../chain/oversight.ts';
import { Tracker } from '../chain/tracker.ts';
import type { Layer } from '../chain/types.ts';

type Callback = (...args: unknown[]) => unknown;
type Start = (callback: Callback, delay?: number, ...args: unknown[]) => NodeJS.Timeout;

/** Holds the version of a file whose top level or factory has started the code that is running. */
export const background = new Tracker<{ file: string; adopt(server: Server): void }>();

/** A rejection would be an error in a loop such as `for (;;) await sleep(1000)`, so an unwanted wait just never ends. */
function never(): Promise<never> {
  return new Promise(() => {});
}

/** The rules of versions that a save has replaced, for as long as exchanges run on them. */
let retired: Layer[] = [];

export function retire(layers: Layer[]): void {
  retired = [...retired, ...layers].filter(isInUse);
}

function isInUse({ counts }: Layer): boolean {
  return Boolean(counts && openExchanges.get(counts));
}

/**
 * The timers of one version of one file. Those that its top level or factory is known to have led to stop with it.
 * The others go on while an exchange still runs on an old version, because it may be waiting for them.
 */
export class OwnTimers {
  /** Each with its judge. A timer is forgotten once it has fired or was cleared, and has been collected. */
  readonly #started = new Map<WeakRef<NodeJS.Timeout>, () => boolean>();
  readonly #forget = new FinalizationRegistry((timer: WeakRef<NodeJS.Timeout>) => this.#started.delete(timer));
  #stopped = false;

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
    for (const [timer, isUnwanted] of this.#started) if (isUnwanted()) clearTimeout(timer.deref());
    this.#started.clear();
  }

  /** For a timer that is being started: the function that says whether to drop it. */
  #judge(repeats: boolean): () => boolean {
    const forExchange = running.getStore() !== undefined;
    // A single timer may do an exchange's last job, such as writing a log. It may not start the next one for ever.
    if (forExchange && !repeats && !this.#stopped) return () => false;
    const inBackground = !forExchange && background.getStore() !== undefined;
    return () => this.#stopped && (inBackground || !retired.some(isInUse));
  }

  #own(start: Start, repeats: boolean): Start {
    return (callback, delay, ...args) => {
      // Node has the error for a callback that is none.
      if (typeof callback !== 'function') return start(callback, delay);
      const isUnwanted = this.#judge(repeats);
      // Tracking may be off by the time that the timer fires.
      const call = running.bind(background.bind(() => void callback.apply(timer, args)));
      const timer: NodeJS.Timeout = start(() => (isUnwanted() ? clearTimeout(timer) : call()), delay);
      const weak = new WeakRef(timer);
      this.#started.set(weak, isUnwanted);
      this.#forget.register(timer, weak);
      return timer;
    };
  }
}
