// The frames and blocks of zstd (RFC 8878). A decoder that is handed one block at a time makes at most 128 KiB a
// step, and one that is handed our own frame header never sets aside the gigabytes that a sender may declare.
import { CUT_SHORT } from './input.ts';

const MAGIC = 0xfd2fb528;
const SKIPPABLE_MAGIC = 0x184d2a5;
const MAX_BLOCK = 128 * 1024;
/** The largest window that HTTP allows (RFC 9659). */
const MAX_WINDOW = 8 * 1024 * 1024;
const [HAS_CHECKSUM, RESERVED, SINGLE_SEGMENT] = [0x04, 0x08, 0x20];
const RLE_BLOCK = 1;
/** fzstd waits for 18 bytes before it starts. Four empty blocks after the header keep a short first one prompt. */
const EMPTY_BLOCKS = Buffer.alloc(12);

export interface Block {
  /** Those of a frame's first block begin with our own header for the frame. */
  bytes: Buffer;
  first: boolean;
  last: boolean;
  /** Returns what the block was decoded to, unless that breaks what the sender's header promised. */
  checked(decoded: Buffer): Buffer;
}

/** It yields the number of bytes that it wants next, or a block that it has read. */
type Reading<Result> = Generator<number | Block, Result, Buffer>;

function* littleEndian(length: number): Reading<number> {
  return (yield length).reduceRight((sum, byte) => sum * 256 + byte, 0);
}

function ownHeader(flags: number, window: number): Buffer {
  const exponent = Math.ceil(Math.log2(Math.max(1024, window))) - 10;
  const header = Buffer.of(0, 0, 0, 0, flags & HAS_CHECKSUM, exponent << 3, ...EMPTY_BLOCKS);
  header.writeUInt32LE(MAGIC);
  return header;
}

/** Reads what follows a frame's magic number. */
function* frame(): Reading<void> {
  const flags = yield* littleEndian(1);
  if (flags & RESERVED) throw new Error('its zstd header is damaged');
  const single = (flags & SINGLE_SEGMENT) !== 0;
  const descriptor = single ? 0 : yield* littleEndian(1);
  const dictionary = yield* littleEndian((1 << (flags & 3)) >> 1);
  if (dictionary !== 0) throw new Error('it needs a zstd dictionary');
  const sizeLength = flags >> 6 ? 1 << (flags >> 6) : Number(single);
  const size = sizeLength === 0 ? undefined : (yield* littleEndian(sizeLength)) + (sizeLength === 2 ? 256 : 0);
  const window = single ? (size as number) : 2 ** (10 + (descriptor >> 3)) * (1 + (descriptor & 7) / 8);
  let total = 0;
  for (let first = true; ; first = false) {
    const head: Buffer = yield 3;
    const fields = head.readUIntLE(0, 3);
    const [last, type, length] = [(fields & 1) === 1, (fields >> 1) & 3, fields >> 3];
    if (length > MAX_BLOCK) throw new Error('it has a zstd block of an impossible size');
    const content: Buffer = yield (type === RLE_BLOCK ? 1 : length) + (last && flags & HAS_CHECKSUM ? 4 : 0);
    const header = first ? [ownHeader(flags, Math.min(window, size ?? window, MAX_WINDOW))] : [];
    const checked = (decoded: Buffer): Buffer => {
      total += decoded.length;
      if (window > MAX_WINDOW && total > MAX_WINDOW)
        throw new Error('it needs a zstd window larger than the 8 MiB that HTTP allows');
      if (size !== undefined && (last ? total !== size : total > size))
        throw new Error('it is not of the size that its zstd header states');
      return decoded;
    };
    yield { bytes: Buffer.concat([...header, head, content]), first, last, checked };
    if (last) return;
  }
}

export class BlockReader {
  #pending: Buffer = Buffer.alloc(0);
  /** What is left of a skippable frame; without end after junk. */
  #toSkip = 0;
  #mayEnd = false;
  readonly #reading = this.#frames();
  #next = this.#reading.next().value;

  /** Yields the blocks that these bytes complete. */
  *push(chunk: Buffer): Generator<Block> {
    this.#pending = this.#pending.length > 0 ? Buffer.concat([this.#pending, chunk]) : chunk;
    for (;;) {
      this.#toSkip -= this.#take(this.#toSkip).length;
      const wanted = typeof this.#next === 'number' ? this.#next : 0;
      if (this.#pending.length < wanted) return;
      if (typeof this.#next !== 'number') yield this.#next;
      this.#next = this.#reading.next(this.#take(wanted)).value;
    }
  }

  /** Throws unless the bytes stopped between frames. */
  end(): void {
    if (!this.#mayEnd) throw new Error(CUT_SHORT);
  }

  #take(count: number): Buffer {
    const bytes = this.#pending.subarray(0, count);
    this.#pending = this.#pending.subarray(bytes.length);
    return bytes;
  }

  *#frames(): Reading<never> {
    for (let seenFrame = false; ; this.#mayEnd = seenFrame) {
      const magic = yield* littleEndian(4);
      this.#mayEnd = false;
      if (magic === MAGIC) yield* frame();
      else if (magic >>> 4 === SKIPPABLE_MAGIC) this.#toSkip = yield* littleEndian(4);
      else if (seenFrame) this.#toSkip = Number.POSITIVE_INFINITY;
      else throw new Error('it does not start as zstd does');
      seenFrame ||= magic === MAGIC;
    }
  }
}
