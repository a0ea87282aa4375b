import { Transform, type TransformCallback } from 'node:stream';

/** How long one stream keeps the link before the next has its turn. */
const SLICE_MS = 50;

/** One direction of a line with a speed. All the streams that it opens share that speed, and take turns. */
export class Link {
  readonly sliceSize: number;
  readonly #bytesPerMs: number;
  #busyUntil = Number.NEGATIVE_INFINITY;

  constructor(bytesPerSecond: number) {
    this.#bytesPerMs = bytesPerSecond / 1000;
    this.sliceSize = Math.ceil(this.#bytesPerMs * SLICE_MS);
  }

  /** Books the link for this many bytes, and says in how many milliseconds they are through. */
  book(bytes: number, continuing: boolean): number {
    const now = performance.now();
    // A late timer is made up for, but a pause earns no burst.
    this.#busyUntil = Math.max(this.#busyUntil, continuing ? now - SLICE_MS : now) + bytes / this.#bytesPerMs;
    return this.#busyUntil - now;
  }

  /** A stream whose bytes cross this link, and come out `delay` milliseconds later. */
  open(delay = 0): Transform {
    return new Pacer(this, delay);
  }
}

/** Lets bytes out in small slices, each at the time that its link would have finished it. */
class Pacer extends Transform {
  readonly #link: Link;
  readonly #delay: number;
  readonly #timers = new Set<NodeJS.Timeout>();
  #begun = false;

  constructor(link: Link, delay: number) {
    super();
    this.#link = link;
    this.#delay = delay;
  }

  override _transform(chunk: Buffer, _encoding: BufferEncoding, done: TransformCallback): void {
    let rest = chunk;
    while (rest.length > 0) {
      const slice = rest.subarray(0, this.#link.sliceSize);
      const wait = this.#link.book(slice.length, this.#begun);
      this.#begun = true;
      rest = rest.subarray(slice.length);
      if (wait >= 1) {
        this.#after(wait, () => {
          this.#after(this.#delay, () => this.push(slice));
          this._transform(rest, _encoding, done);
        });
        return;
      }
      this.#after(this.#delay, () => this.push(slice));
    }
    done();
  }

  override _flush(done: TransformCallback): void {
    this.#after(this.#delay, done);
  }

  override _destroy(error: Error | null, done: (error: Error | null) => void): void {
    for (const timer of this.#timers) clearTimeout(timer);
    done(error);
  }

  /** Timers of one length fire in the order in which they were set, so delayed slices keep theirs. */
  #after(ms: number, action: () => void): void {
    if (ms === 0) {
      action();
      return;
    }
    const timer = setTimeout(() => {
      this.#timers.delete(timer);
      action();
    }, ms);
    this.#timers.add(timer);
  }
}
