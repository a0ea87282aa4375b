import { constants, createInflateRaw, type InflateRaw, inflateRawSync, type ZlibOptions } from 'node:zlib';
import { codeOf } from '../../text/errors.ts';

/** What a sender strips from the end of each message (RFC 7692, section 7.2.1). */
const TAIL = Buffer.from([0, 0, 0xff, 0xff]);
const WINDOW = 32 * 1024;
const MAX_INLINE = 1024 * 1024;
/** Deflate expands about a thousandfold at most, so a slice of this size bounds what is in memory at once. */
const SLICE = 8 * 1024;

/** The compressed bytes are no deflate stream. */
export class CannotInflate extends Error {}

function inflateSlice(stream: InflateRaw, slice: Buffer): Promise<Buffer[]> {
  return new Promise((resolve, reject) => {
    const output: Buffer[] = [];
    const collect = (chunk: Buffer): number => output.push(chunk);
    const fail = (error: Error): void => reject(new CannotInflate(error.message));
    stream.on('data', collect).once('error', fail);
    stream.write(slice, (error) => {
      if (error) return fail(error);
      while (stream.read() !== null);
      stream.off('data', collect).off('error', fail);
      resolve(output);
    });
  });
}

/**
 * Reads the permessage-deflate messages of one direction. All that a message can refer to is the last 32 KiB before
 * it, so that window is the only state: a small message is read inline, and a large one streams through.
 */
export class Inflater {
  readonly #keepsContext: boolean;
  #window: Buffer = Buffer.alloc(0);
  #stream: InflateRaw | undefined;

  constructor(keepsContext: boolean) {
    this.#keepsContext = keepsContext;
  }

  /** Takes the next part of a message, and waits for `take` after each piece of the result. */
  async inflate(part: Buffer, last: boolean, take: (bytes: Buffer) => Promise<void> | void): Promise<void> {
    const input = last ? Buffer.concat([part, TAIL]) : part;
    const whole = last && !this.#stream ? this.#inflateInline(input) : undefined;
    if (whole) return take(this.#remember(whole));
    for (let at = 0; at < input.length; at += SLICE) {
      this.#stream ??= createInflateRaw({ ...this.#options(), chunkSize: 2 * WINDOW });
      const output = await inflateSlice(this.#stream, input.subarray(at, at + SLICE));
      for (const bytes of output) await take(this.#remember(bytes));
    }
    if (!last) return;
    this.#stream?.destroy();
    this.#stream = undefined;
  }

  #options(): ZlibOptions {
    return { finishFlush: constants.Z_SYNC_FLUSH, dictionary: this.#window.length > 0 ? this.#window : undefined };
  }

  #inflateInline(input: Buffer): Buffer | undefined {
    try {
      return inflateRawSync(input, { ...this.#options(), maxOutputLength: MAX_INLINE });
    } catch (error) {
      if (codeOf(error) === 'ERR_BUFFER_TOO_LARGE') return undefined;
      throw new CannotInflate((error as Error).message);
    }
  }

  #remember(bytes: Buffer): Buffer {
    if (!this.#keepsContext) return bytes;
    const older = this.#window.subarray(Math.max(0, this.#window.length + bytes.length - WINDOW));
    this.#window = Buffer.concat([older, bytes.subarray(-WINDOW)]);
    return bytes;
  }
}
