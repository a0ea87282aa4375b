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

export class Frame {
  /** Stands in for the sender's header. */
  readonly header: Buffer;
  readonly checksumLength: number;
  readonly #window: number;
  readonly #size: number | undefined;
  #decoded = 0;

  constructor(flags: number, window: number, size: number | undefined) {
    const exponent = Math.ceil(Math.log2(Math.max(1024, Math.min(window, size ?? window, MAX_WINDOW)))) - 10;
    this.header = Buffer.from([0, 0, 0, 0, flags & HAS_CHECKSUM, exponent << 3]);
    this.header.writeUInt32LE(MAGIC);
    this.checksumLength = flags & HAS_CHECKSUM ? 4 : 0;
    this.#window = window;
    this.#size = size;
  }

  /** Checks what a block gave against what the sender's header promised. */
  count(bytes: number, last: boolean): void {
    this.#decoded += bytes;
    if (this.#window > MAX_WINDOW && this.#decoded > MAX_WINDOW) {
      throw new Error('it needs a zstd window larger than the 8 MiB that HTTP allows');
    }
    if (this.#size !== undefined && (last ? this.#decoded !== this.#size : this.#decoded > this.#size)) {
      throw new Error('it is not of the size that its zstd header states');
    }
  }
}

export interface Block {
  frame: Frame;
  bytes: Buffer;
  first: boolean;
  last: boolean;
}

export class BlockReader {
  #pending: Buffer = Buffer.alloc(0);
  #frame: Frame | undefined;
  #first = true;
  #seenFrame = false;
  /** What is left of a skippable frame; without end after junk. */
  #toSkip = 0;

  /** Yields the blocks that these bytes complete. */
  *push(chunk: Buffer): Generator<Block> {
    this.#pending = this.#pending.length > 0 ? Buffer.concat([this.#pending, chunk]) : chunk;
    for (;;) {
      this.#toSkip -= this.#take(this.#toSkip).length;
      if (this.#frame) {
        const block = this.#readBlock(this.#frame);
        if (!block) return;
        yield block;
      } else if (!this.#readHeader()) return;
    }
  }

  /** Throws unless the bytes stopped between frames. */
  end(): void {
    const inHeader = this.#pending.length >= 4;
    if (this.#frame || inHeader || !this.#seenFrame) throw new Error(CUT_SHORT);
  }

  #take(count: number): Buffer {
    const bytes = this.#pending.subarray(0, count);
    this.#pending = this.#pending.subarray(bytes.length);
    return bytes;
  }

  #readHeader(): boolean {
    const bytes = this.#pending;
    if (bytes.length < 4) return false;
    const magic = bytes.readUInt32LE();
    if (magic === MAGIC) return this.#readFrameHeader(bytes);
    if (magic >>> 4 === SKIPPABLE_MAGIC) {
      if (bytes.length < 8) return false;
      this.#toSkip = 8 + bytes.readUInt32LE(4);
    } else if (this.#seenFrame) this.#toSkip = Number.POSITIVE_INFINITY;
    else throw new Error('it does not start as zstd does');
    return true;
  }

  #readFrameHeader(bytes: Buffer): boolean {
    if (bytes.length < 6) return false;
    const [flags, descriptor] = [bytes.readUInt8(4), bytes.readUInt8(5)];
    if (flags & RESERVED) throw new Error('its zstd header is damaged');
    const single = (flags & SINGLE_SEGMENT) !== 0;
    const dictionaryAt = single ? 5 : 6;
    const sizeAt = dictionaryAt + ((1 << (flags & 3)) >> 1);
    const sizeLength = flags >> 6 ? 1 << (flags >> 6) : Number(single);
    if (bytes.length < sizeAt + sizeLength) return false;
    if (bytes.subarray(dictionaryAt, sizeAt).some(Boolean)) throw new Error('it needs a zstd dictionary');
    const stated = bytes.subarray(sizeAt, sizeAt + sizeLength).reduceRight((sum, byte) => sum * 256 + byte, 0);
    const size = sizeLength === 0 ? undefined : stated + (sizeLength === 2 ? 256 : 0);
    const window = single ? (size as number) : 2 ** (10 + (descriptor >> 3)) * (1 + (descriptor & 7) / 8);
    this.#take(sizeAt + sizeLength);
    this.#frame = new Frame(flags, window, size);
    this.#first = this.#seenFrame = true;
    return true;
  }

  #readBlock(frame: Frame): Block | undefined {
    if (this.#pending.length < 3) return undefined;
    const header = this.#pending.readUIntLE(0, 3);
    const [last, type, size] = [(header & 1) === 1, (header >> 1) & 3, header >> 3];
    if (size > MAX_BLOCK) throw new Error('it has a zstd block of an impossible size');
    const length = 3 + (type === RLE_BLOCK ? 1 : size) + (last ? frame.checksumLength : 0);
    if (this.#pending.length < length) return undefined;
    const block = { frame, bytes: this.#take(length), first: this.#first, last };
    this.#first = false;
    if (last) this.#frame = undefined;
    return block;
  }
}
