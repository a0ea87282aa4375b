import { AsyncResource } from 'node:async_hooks';

type Callable = (...args: unknown[]) => unknown;

const nodesBind: (this: AsyncResource, fn: Callable, thisArg?: unknown) => Callable = AsyncResource.prototype.bind;

/**
 * Does what `AsyncResource.prototype.bind` does, which Node calls for each HTTP/2 request. Node 20 makes two new
 * prototypes in each call, for the warning on `asyncResource`. They keep the request's stream in memory until a full
 * garbage collection, which costs a fifth of the speed over HTTP/2. Later versions make none.
 */
export function bindAsync(this: AsyncResource, fn: Callable, thisArg?: unknown): Callable {
  if (typeof fn !== 'function') return nodesBind.call(this, fn);
  const resource = this;
  function bound(this: unknown, ...args: unknown[]): unknown {
    return resource.runInAsyncScope(fn, thisArg === undefined ? this : thisArg, ...args);
  }
  bound.asyncResource = resource;
  // Express and its like tell kinds of middleware apart by their length.
  return fn.length === 0 ? bound : Object.defineProperty(bound, 'length', { value: fn.length });
}
