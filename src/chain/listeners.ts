import type { EventEmitter } from 'node:events';
import { running } from './faults.ts';
import { Step } from './step.ts';

type Listener = ((...args: unknown[]) => unknown) & { listener?: Listener };

export function isPromise(value: unknown): value is PromiseLike<unknown> {
  return typeof (value as { then?: unknown } | null | undefined)?.then === 'function';
}

/** Knows which middleware added each listener to `res`, so that its changes and its errors go to the right name. */
export class Listeners {
  readonly #res: EventEmitter;
  readonly #current: () => Step;
  #owners: Map<unknown, Step> | undefined;

  constructor(res: EventEmitter, current: () => Step) {
    this.#res = res;
    this.#current = current;
    res.on('newListener', (_event, listener) => {
      const step = running.getStore();
      this.#owners ??= new Map();
      this.#owners.set(listener, step instanceof Step ? step : current());
    });
  }

  /** Each listener as a call, with its owner. */
  of(event: string, argument?: unknown): { step: Step; call(): unknown }[] {
    return (this.#res.rawListeners(event) as Listener[]).map((listener) => {
      const step = this.#owners?.get(listener.listener ?? listener) ?? this.#current();
      return {
        step,
        call: () =>
          step.enter(() => (argument === undefined ? listener.call(this.#res) : listener.call(this.#res, argument))),
      };
    });
  }

  /** As `emit`, but a listener's error is its middleware's, and stops no other listener. */
  emit(event: string, argument?: unknown): void {
    if (this.#res.listenerCount(event) === 0) return;
    for (const { step, call } of this.of(event, argument)) {
      try {
        const result = call();
        if (isPromise(result)) result.then(undefined, (error: unknown) => step.stumble(error));
      } catch (error) {
        step.stumble(error);
      }
    }
  }
}
