import type { Transform } from 'node:stream';
import type { Zlib } from 'node:zlib';

/** What a decoder says of bytes that stop before their coding does. */
export const CUT_SHORT = 'unexpected end of file';

/** Compressed bytes as they come, for a decoder that must look ahead and hand back what is not its own. */
export class Input {
  readonly #chunks: AsyncIterator<Buffer>;
  #unread: Buffer | undefined;

  constructor(chunks: AsyncIterable<Buffer> | Iterable<Buffer>) {
    this.#chunks = (async function* (): AsyncGenerator<Buffer> {
      for await (const chunk of chunks) if (chunk.length > 0) yield chunk;
    })();
  }

  /** The next bytes, or undefined at the end. */
  async read(): Promise<Buffer | undefined> {
    const chunk = this.#unread ?? (await this.#chunks.next()).value;
    this.#unread = undefined;
    return chunk;
  }

  /** Hands back the end of what was last read. */
  unread(bytes: Buffer): void {
    if (bytes.length > 0) this.#unread = bytes;
  }

  /** At least `count` bytes, or all that are left, without using them up. */
  async peek(count: number): Promise<Buffer> {
    let bytes = (await this.read()) ?? Buffer.alloc(0);
    while (bytes.length < count) {
      const more = await this.read();
      if (!more) break;
      bytes = Buffer.concat([bytes, more]);
    }
    this.unread(bytes);
    return bytes;
  }

  /** Uses up `count` bytes, or all that are left. */
  async take(count: number): Promise<Buffer> {
    const bytes = await this.peek(count);
    await this.read();
    this.unread(bytes.subarray(count));
    return bytes.subarray(0, count);
  }

  /** Drops the rest, so that its sender can finish. */
  async drain(): Promise<void> {
    while (await this.read());
  }
}

/** Resolves when a zlib stream has dealt with the bytes. */
export function writeTo(engine: Transform, bytes: Buffer): Promise<void> {
  return new Promise((resolve, reject) => {
    // On damaged input a zlib stream is destroyed without calling the write back.
    engine.once('error', reject).write(bytes, () => {
      engine.off('error', reject);
      resolve();
    });
  });
}

/** Decodes one compressed stream, and leaves whatever follows it in `input`. */
export async function* decodeWith(engine: Transform & Zlib, input: Input): AsyncGenerator<Buffer> {
  const feed = async (): Promise<void> => {
    for (let chunk = await input.read(); chunk && !engine.destroyed; chunk = await input.read()) {
      const before = engine.bytesWritten;
      await writeTo(engine, chunk);
      const used = engine.bytesWritten - before;
      if (used < chunk.length) return input.unread(chunk.subarray(used));
    }
    engine.end();
  };
  const fed = feed().catch((error: Error) => engine.destroy(error));
  yield* engine;
  await fed;
}
