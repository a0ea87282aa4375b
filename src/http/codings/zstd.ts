// zstd, by Node's own decoder where it has one (from 22.15), and by fzstd elsewhere.
import { createRequire } from 'node:module';
import type { Transform } from 'node:stream';
import { setImmediate as nextTurn } from 'node:timers/promises';
import zlib from 'node:zlib';
import { runWithin } from '../../text/deadline.ts';
import { type Input, writeTo } from './input.ts';
import { type Block, BlockReader } from './zstd-frames.ts';

interface NativeZstd {
  constants: { ZSTD_e_flush: number };
  createZstdCompress(options: { flush: number }): Transform;
  createZstdDecompress(): Transform;
  zstdDecompressSync(bytes: Buffer, options: { maxOutputLength: number }): Buffer;
}

export const nativeZstd = 'zstdCompress' in zlib ? (zlib as unknown as NativeZstd) : undefined;

const DEADLINE_MS = 3000;

/** fzstd trusts the lengths inside a block, and a forged one would keep it, and so the proxy, busy for minutes. */
function withDeadline<Result>(work: () => Result): Result {
  return runWithin(DEADLINE_MS, work, () => new Error('it takes too long to decode'));
}

function portableDecoder(): (block: Block) => Buffer {
  const { Decompress } = createRequire(import.meta.url)('fzstd') as typeof import('fzstd');
  const pieces: Uint8Array[] = [];
  let decoder: InstanceType<typeof Decompress>;
  return ({ bytes, first, checked }) => {
    if (first) decoder = new Decompress((piece) => pieces.push(piece));
    decoder.push(bytes);
    return checked(Buffer.concat(pieces.splice(0)));
  };
}

function nativeDecoder(native: NativeZstd): (block: Block) => Promise<Buffer> {
  const pieces: Buffer[] = [];
  let engine: Transform;
  return async ({ bytes, first, last, checked }) => {
    if (first) engine = native.createZstdDecompress().on('data', (piece: Buffer) => pieces.push(piece));
    await writeTo(engine, bytes);
    while (engine.read() !== null);
    if (last) engine.destroy();
    return checked(Buffer.concat(pieces.splice(0)));
  };
}

/** Stops at the first piece that is past the limit. */
export function unzstdSync(bytes: Buffer, limit: number, partial: boolean): Buffer[] {
  const reader = new BlockReader();
  const blocks = [...reader.push(bytes)];
  if (!partial) reader.end();
  const last = blocks.find((block) => block.last);
  // Node's decoder reads one whole frame and no more.
  if (nativeZstd && last && last === blocks.at(-1)) {
    const frame = Buffer.concat(blocks.map((block) => block.bytes));
    return [last.checked(nativeZstd.zstdDecompressSync(frame, { maxOutputLength: limit }))];
  }
  const decode = portableDecoder();
  return withDeadline(() => {
    const pieces: Buffer[] = [];
    let size = 0;
    for (const block of blocks) {
      const piece = decode(block);
      pieces.push(piece);
      size += piece.length;
      if (size > limit) break;
    }
    return pieces;
  });
}

export async function* unzstd(input: Input): AsyncGenerator<Buffer> {
  const reader = new BlockReader();
  const decode = nativeZstd ? nativeDecoder(nativeZstd) : portableDecoder();
  for (let chunk = await input.read(); chunk; chunk = await input.read()) {
    for (const block of reader.push(chunk)) {
      yield await (nativeZstd ? decode(block) : withDeadline(() => decode(block)));
      await nextTurn();
    }
  }
  reader.end();
}
