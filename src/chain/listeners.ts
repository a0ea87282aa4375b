import type { EventEmitter } from 'node:events';
import { type ChainContext, runningContext } from './context.ts';

type Listener = ((...args: unknown[]) => unknown) & { listener?: Listener };

export function isPromise(value: unknown): value is PromiseLike<unknown> {
  return typeof (value as { then?: unknown } | null | undefined)?.then === 'function';
}

/** Knows which middleware added each listener to `req` or `res`, so that its changes and its errors go to the right name. */
export class Listeners {
  readonly #emitter: EventEmitter;
  readonly #current: () => ChainContext;
  #owners: Map<unknown, ChainContext> | undefined;

  constructor(emitter: EventEmitter, current: () => ChainContext) {
    this.#emitter = emitter;
    this.#current = current;
    emitter.on('newListener', (_event, listener) => {
      this.#owners ??= new Map();
      this.#owners.set(listener, this.author());
    });
  }

  /** The middleware whose code is running. */
  author(): ChainContext {
    const context = runningContext();
    const current = this.#current();
    // One exchange's middleware may resume another's.
    return context?.exchange === current.exchange ? context : current;
  }

  /** Each listener as a call, with its owner. */
  of(event: string | symbol, ...args: unknown[]): { context: ChainContext; call(): unknown }[] {
    return (this.#emitter.rawListeners(event) as Listener[]).map((listener) => {
      const context = this.#owners?.get(listener.listener ?? listener) ?? this.#current();
      return { context, call: () => context.enter(() => listener.apply(this.#emitter, args)) };
    });
  }

  /** As `emit`, but a listener's error is its middleware's, and stops no other listener. */
  emit(event: string | symbol, ...args: unknown[]): boolean {
    if (this.#emitter.listenerCount(event) === 0) return false;
    for (const { context, call } of this.of(event, ...args)) {
      try {
        const result = call();
        if (isPromise(result)) result.then(undefined, (error: unknown) => context.report(error, 'fail-if-waiting'));
      } catch (error) {
        context.report(error, 'fail-if-waiting');
      }
    }
    return true;
  }
}
