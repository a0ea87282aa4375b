import { StringDecoder } from 'node:string_decoder';

/** The beginning of a run of bytes, up to a limit. It copies them, so a million tiny pieces cost only their bytes. */
export class CappedBuffer {
  readonly #limit: number;
  #buffer = Buffer.alloc(0);
  /** Of all that was added, kept or not. */
  size = 0;

  constructor(limit: number) {
    this.#limit = limit;
  }

  get truncated(): boolean {
    return this.size > this.#limit;
  }

  get bytes(): Buffer {
    return this.#buffer.subarray(0, Math.min(this.size, this.#limit));
  }

  /** Whether that many more bytes would be kept whole. */
  fits(length: number): boolean {
    return this.size + length <= this.#limit;
  }

  add(bytes: Buffer): void {
    if (this.size < this.#limit) {
      const needed = Math.min(this.size + bytes.length, this.#limit);
      if (needed > this.#buffer.length) {
        const larger = Buffer.allocUnsafe(Math.min(Math.max(needed, 2 * this.#buffer.length), this.#limit));
        this.#buffer.copy(larger, 0, 0, this.size);
        this.#buffer = larger;
      }
      bytes.copy(this.#buffer, this.size);
    }
    this.size += bytes.length;
  }
}

/** UTF-8 that was cut short, without half a character at its end. */
export function cutText(bytes: Buffer): string {
  return new StringDecoder().write(bytes);
}
