import { putTogether, takeApart } from './packing.ts';
import type { ExchangeRecord } from './record.ts';

const SLAB_SIZE = 2 * 1024 * 1024;
/** A larger record would waste too much of a slab, and is few objects for its size anyway. */
const MAX_PACKED = SLAB_SIZE / 4;
const SPARE_SLABS = 4;
const WORD = Uint32Array.BYTES_PER_ELEMENT;
const BEYOND_LATIN1 = /[\u0100-\uffff]/;

interface Slab {
  bytes: Buffer;
  /** The same memory. */
  words: Uint32Array;
  used: number;
  records: number;
  /** Someone holds views of its bytes, so it is never written over. */
  lent: boolean;
}

/** Where a record is in a slab: first its structure, then its text, and then the bytes of its bodies. */
export interface Packed {
  slab: Slab;
  start: number;
  textStart: number;
  bytesStart: number;
  encoding: 'latin1' | 'utf16le';
  kept: unknown[];
}

/**
 * Keeps finished records as bytes, in slabs that are used again. As objects, ten thousand records that each outlive
 * a few garbage collections cost the proxy a fifth of its time, and most are never looked at.
 */
export class RecordArena {
  #slab: Slab | undefined;
  readonly #spare: Buffer[] = [];

  /** Undefined for a record that is better left as it is. */
  pack(record: ExchangeRecord): Packed | undefined {
    const pieces = takeApart(record);
    if (!pieces) return undefined;
    const { words, text, bytes, kept } = pieces;
    let size = words.byteLength + 2 * text.length;
    for (const chunk of bytes) size += chunk.length;
    if (size > MAX_PACKED) return undefined;

    const slab = this.#slabWithRoom(size);
    const encoding = BEYOND_LATIN1.test(text) ? 'utf16le' : 'latin1';
    const start = slab.used;
    const textStart = start + words.byteLength;
    slab.words.set(words, start / WORD);
    const bytesStart = textStart + slab.bytes.write(text, textStart, encoding);
    let end = bytesStart;
    for (const chunk of bytes) {
      slab.bytes.set(chunk, end);
      end += chunk.length;
    }
    slab.used = Math.ceil(end / WORD) * WORD;
    slab.records++;
    // A list that has grown holds spare room, and this one stays for long.
    return { slab, start, textStart, bytesStart, encoding, kept: kept.slice() };
  }

  unpack({ slab, start, textStart, bytesStart, encoding, kept }: Packed): ExchangeRecord {
    slab.lent = true;
    const words = slab.words.subarray(start / WORD, textStart / WORD);
    const text = slab.bytes.toString(encoding, textStart, bytesStart);
    return putTogether(words, text, slab.bytes.subarray(bytesStart), kept) as ExchangeRecord;
  }

  /** To be called once for each packed record, when it is no longer needed. */
  release({ slab }: Packed): void {
    if (--slab.records === 0 && slab !== this.#slab) this.#recycle(slab);
  }

  #recycle({ bytes, lent }: Slab): void {
    if (!lent && this.#spare.length < SPARE_SLABS) this.#spare.push(bytes);
  }

  #slabWithRoom(size: number): Slab {
    const current = this.#slab;
    if (current && current.used + size <= SLAB_SIZE) return current;
    if (current?.records === 0) this.#recycle(current);
    const bytes = this.#spare.pop() ?? Buffer.allocUnsafeSlow(SLAB_SIZE);
    this.#slab = { bytes, words: new Uint32Array(bytes.buffer), used: 0, records: 0, lent: false };
    return this.#slab;
  }
}
