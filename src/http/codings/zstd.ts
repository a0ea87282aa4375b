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
  zstdCompress(bytes: Buffer, done: (error: Error | null, result: Buffer) => void): void;
}

export const nativeZstd = 'zstdCompress' in zlib ? (zlib as unknown as NativeZstd) : undefined;

/** fzstd waits for 18 bytes before it starts. Four empty blocks after the header keep a short first one prompt. */
const EMPTY_BLOCKS = Buffer.alloc(12);
const DEADLINE_MS = 3000;

/** fzstd trusts the lengths inside a block, and a forged one would keep it, and so the proxy, busy for minutes. */
function withDeadline<Result>(work: () => Result): Result {
  return runWithin(DEADLINE_MS, work, () => new Error('it takes too long to decode'));
}

function portableDecoder(): (block: Block) => Buffer {
  const { Decompress } = createRequire(import.meta.url)('fzstd') as typeof import('fzstd');
  const pieces: Uint8Array[] = [];
  let decoder: InstanceType<typeof Decompress>;
  return ({ frame, bytes, first, last }) => {
    if (first) {
      decoder = new Decompress((piece) => pieces.push(piece));
      decoder.push(Buffer.concat([frame.header, EMPTY_BLOCKS]));
    }
    decoder.push(bytes);
    const decoded = Buffer.concat(pieces.splice(0));
    frame.count(decoded.length, last);
    return decoded;
  };
}

/** Stops at the first piece that is past the limit. */
export function unzstdSync(bytes: Buffer, limit: number, partial: boolean): Buffer[] {
  const reader = new BlockReader();
  const blocks = [...reader.push(bytes)];
  if (!partial) reader.end();
  const [first, last] = [blocks[0], blocks.at(-1)];
  // Node's decoder reads one whole frame and no more.
  if (nativeZstd && last?.last && first?.frame === last.frame) {
    const frame = Buffer.concat([last.frame.header, ...blocks.map((block) => block.bytes)]);
    const decoded = nativeZstd.zstdDecompressSync(frame, { maxOutputLength: limit });
    last.frame.count(decoded.length, true);
    return [decoded];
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

async function* blocksOf(input: Input): AsyncGenerator<Block> {
  const reader = new BlockReader();
  for (let chunk = await input.read(); chunk; chunk = await input.read()) yield* reader.push(chunk);
  reader.end();
}

async function* unzstdPortably(input: Input): AsyncGenerator<Buffer> {
  const decode = portableDecoder();
  for await (const block of blocksOf(input)) {
    yield withDeadline(() => decode(block));
    await nextTurn();
  }
}

async function* unzstdNatively(input: Input, native: NativeZstd): AsyncGenerator<Buffer> {
  const pieces: Buffer[] = [];
  let engine: Transform | undefined;
  try {
    for await (const { frame, bytes, first, last } of blocksOf(input)) {
      if (first || !engine) {
        engine?.destroy();
        engine = native.createZstdDecompress().on('data', (piece: Buffer) => pieces.push(piece));
      }
      await writeTo(engine, first ? Buffer.concat([frame.header, bytes]) : bytes);
      while (engine.read() !== null);
      const decoded = Buffer.concat(pieces.splice(0));
      frame.count(decoded.length, last);
      yield decoded;
    }
  } finally {
    engine?.destroy();
  }
}

export function unzstd(input: Input): AsyncGenerator<Buffer> {
  return nativeZstd ? unzstdNatively(input, nativeZstd) : unzstdPortably(input);
}
