// gzip and deflate. The wrappers are read here because zlib refuses two things that browsers accept: junk after the
// last member, and a missing checksum. Like curl, this goes by the bytes where the label names the wrong wrapper.
import zlib from 'node:zlib';
import { CUT_SHORT, decodeWith, type Input } from './input.ts';

interface Wrapper {
  /** The header's length, or undefined while `bytes` do not hold all of it. */
  headerLength(bytes: Buffer): number | undefined;
  trailerLength: number;
  emptySum: number;
  sum(bytes: Buffer, soFar: number): number;
  statedSum(trailer: Buffer): number;
}

const MAX_HEADER = 128 * 1024;
const [FHCRC, FEXTRA, FNAME, FCOMMENT] = [2, 4, 8, 16];

/** RFC 1952. */
const GZIP: Wrapper = {
  headerLength(bytes) {
    if (bytes.length < 12) return undefined;
    const flags = bytes.readUInt8(3);
    let length = flags & FEXTRA ? 12 + bytes.readUInt16LE(10) : 10;
    for (const field of [FNAME, FCOMMENT]) {
      if (flags & field) length = bytes.indexOf(0, length) + 1;
      if (length === 0) return undefined;
    }
    if (flags & FHCRC) length += 2;
    return length <= bytes.length ? length : undefined;
  },
  trailerLength: 8,
  emptySum: 0,
  sum: (bytes, soFar) => (bytes.length > 0 ? zlib.crc32(bytes, soFar) : soFar),
  statedSum: (trailer) => trailer.readUInt32LE(),
};

/** RFC 1950. */
const ZLIB: Wrapper = {
  headerLength: () => 2,
  trailerLength: 4,
  emptySum: 1,
  sum: adler32,
  statedSum: (trailer) => trailer.readUInt32BE(),
};

const BARE: Wrapper = { headerLength: () => 0, trailerLength: 0, emptySum: 0, sum: () => 0, statedSum: () => 0 };

function adler32(bytes: Buffer, soFar: number): number {
  let [low, high] = [soFar & 0xffff, soFar >>> 16];
  for (let i = 0; i < bytes.length; i++) {
    low = (low + (bytes[i] as number)) % 65521;
    high = (high + low) % 65521;
  }
  return high * 0x10000 + low;
}

function startsGzip(bytes: Buffer): boolean {
  return bytes[0] === 0x1f && bytes[1] === 0x8b && bytes[2] === 8;
}

function wrapperOf(bytes: Buffer, coding: string): Wrapper {
  if (startsGzip(bytes)) return GZIP;
  const header = bytes.length >= 2 ? bytes.readUInt16BE() : 0;
  if ((header & 0x8f20) === 0x0800 && header % 31 === 0) return ZLIB;
  if (coding === 'deflate') return BARE;
  throw new Error('it does not start as gzip does');
}

function verify(wrapper: Wrapper, trailer: Buffer, sum: number): void {
  if (trailer.length >= 4 && wrapper.statedSum(trailer) !== sum) throw new Error('its checksum is wrong');
}

/** gzip ends with the decoded size. Room for that much saves joining pieces afterwards. */
function likelySize(bytes: Buffer): number {
  return Math.max(1024, Math.min(bytes.readUInt32LE(bytes.length - 4) + 1, 1024 * 1024));
}

/** A finished zlib object holds its output until a full garbage collection. Moving the memory out lets it go sooner. */
function takenFromZlib(output: Buffer): Buffer {
  const { buffer, byteOffset, length } = output;
  if (length < 2 * Buffer.poolSize || !(buffer instanceof ArrayBuffer)) return output;
  return Buffer.from(structuredClone(buffer, { transfer: [buffer] }), byteOffset, length);
}

/** Yields each member. zlib throws `ERR_BUFFER_TOO_LARGE` on one that is past the limit. */
export function* inflateSync(bytes: Buffer, coding: string, limit: number, partial: boolean): Generator<Buffer> {
  const wrapper = wrapperOf(bytes, coding);
  const finishFlush = partial ? zlib.constants.Z_SYNC_FLUSH : zlib.constants.Z_FINISH;
  let rest = bytes;
  do {
    const start = wrapper.headerLength(rest);
    if (start === undefined && partial) return;
    if (start === undefined) throw new Error(CUT_SHORT);
    const chunkSize = wrapper === GZIP && rest === bytes ? likelySize(bytes) : undefined;
    const options = { info: true, maxOutputLength: limit, finishFlush, chunkSize };
    const result: unknown = zlib.inflateRawSync(rest.subarray(start), options);
    const { buffer, engine } = result as { buffer: Buffer; engine: zlib.Zlib };
    const end = start + engine.bytesWritten;
    verify(wrapper, rest.subarray(end, end + wrapper.trailerLength), wrapper.sum(buffer, wrapper.emptySum));
    yield takenFromZlib(buffer);
    rest = rest.subarray(end + wrapper.trailerLength);
  } while (wrapper === GZIP && startsGzip(rest));
}

async function skipHeader(wrapper: Wrapper, input: Input): Promise<void> {
  for (let wanted = 1; wanted <= MAX_HEADER; ) {
    const bytes = await input.peek(wanted);
    const length = wrapper.headerLength(bytes);
    if (length !== undefined) return void (await input.take(length));
    if (bytes.length < wanted) throw new Error(CUT_SHORT);
    wanted = bytes.length + 1;
  }
  throw new Error('its gzip header has no end');
}

export async function* inflate(input: Input, coding: string): AsyncGenerator<Buffer> {
  const wrapper = wrapperOf(await input.peek(3), coding);
  do {
    await skipHeader(wrapper, input);
    let sum = wrapper.emptySum;
    for await (const piece of decodeWith(zlib.createInflateRaw({ chunkSize: 64 * 1024 }), input)) {
      sum = wrapper.sum(piece, sum);
      yield piece;
    }
    verify(wrapper, await input.take(wrapper.trailerLength), sum);
  } while (wrapper === GZIP && startsGzip(await input.peek(3)));
}
