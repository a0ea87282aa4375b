import { Transform, type TransformCallback } from 'node:stream';
import type { Condition, Middleware } from '../chain/api.ts';
import { wrongArgument } from './shared/arguments.ts';
import { builtIn } from './shared/built-in.ts';

const SLICE_MS = 50;

/** Lets bytes out in small slices, each at the time that a line of this speed would have finished it. */
class Pacer extends Transform {
  readonly #bytesPerMs: number;
  readonly #sliceSize: number;
  #due: number | undefined;
  #timer: NodeJS.Timeout | undefined;

  constructor(bytesPerSecond: number) {
    super();
    this.#bytesPerMs = bytesPerSecond / 1000;
    this.#sliceSize = Math.ceil(this.#bytesPerMs * SLICE_MS);
  }

  override _transform(chunk: Buffer, encoding: BufferEncoding, done: TransformCallback): void {
    if (chunk.length === 0) {
      done();
      return;
    }
    const slice = chunk.subarray(0, this.#sliceSize);
    const now = performance.now();
    // A late timer is made up for, but a pause of the origin's earns no burst.
    this.#due = Math.max(this.#due ?? now, now - SLICE_MS) + slice.length / this.#bytesPerMs;
    const release = (): void => {
      this.push(slice);
      this._transform(chunk.subarray(slice.length), encoding, done);
    };
    if (this.#due - now < 1) release();
    else this.#timer = setTimeout(release, this.#due - now);
  }

  override _destroy(error: Error | null, done: (error: Error | null) => void): void {
    clearTimeout(this.#timer);
    done(error);
  }
}

/**
 * Sends each response's body no faster than this many bytes a second, counted as they go to the client.
 *
 * @example
 * export default [delay(400), throttle(50_000)];
 */
export function throttle(bytesPerSecond: number, filter?: Condition, ...surplus: never[]): Middleware {
  if (typeof bytesPerSecond !== 'number' || !(bytesPerSecond >= 1)) {
    throw wrongArgument('throttle(50_000)', 'a number of bytes a second, from 1 up', bytesPerSecond);
  }
  return builtIn('throttle', { filter, actsOn: 'response', surplus }, (_req, _res, next, context) => {
    if (Number.isFinite(bytesPerSecond)) context.onWire(() => new Pacer(bytesPerSecond));
    next();
  });
}
