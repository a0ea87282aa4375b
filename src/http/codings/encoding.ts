// Writes content codings, for speed and not for size. A coding that this Node cannot write is left out.
import { once } from 'node:events';
import type { Transform } from 'node:stream';
import zlib from 'node:zlib';
import { nativeZstd } from './zstd.ts';

const { BROTLI_OPERATION_FLUSH, BROTLI_PARAM_QUALITY, Z_SYNC_FLUSH } = zlib.constants;
const params = { [BROTLI_PARAM_QUALITY]: 2 };

/** An encoder that is `prompt` sends on every piece at once. */
const ENCODERS = new Map<string, (prompt: boolean) => Transform>([
  ['gzip', (prompt) => zlib.createGzip({ level: 1, flush: prompt ? Z_SYNC_FLUSH : 0 })],
  ['deflate', (prompt) => zlib.createDeflate({ level: 1, flush: prompt ? Z_SYNC_FLUSH : 0 })],
  ['br', (prompt) => zlib.createBrotliCompress({ params, flush: prompt ? BROTLI_OPERATION_FLUSH : 0 })],
]);
if (nativeZstd) {
  const { constants, createZstdCompress } = nativeZstd;
  ENCODERS.set('zstd', (prompt) => createZstdCompress({ flush: prompt ? constants.ZSTD_e_flush : 0 }));
}

/** One stream for each of the result's `codings`, in their order. */
export function createEncoders(codings: string[], prompt = true): { streams: Transform[]; codings: string[] } {
  return {
    streams: codings.flatMap((name) => ENCODERS.get(name)?.(prompt) ?? []),
    codings: codings.filter((name) => ENCODERS.has(name)),
  };
}

/** The result's `codings` are those that were written. */
export async function encodeBody(bytes: Buffer, wanted: string[]): Promise<{ bytes: Buffer; codings: string[] }> {
  const { streams, codings } = createEncoders(wanted, false);
  let body = bytes;
  for (const stream of streams) {
    const pieces: Buffer[] = [];
    stream.on('data', (piece: Buffer) => pieces.push(piece)).end(body);
    await once(stream, 'end');
    body = Buffer.concat(pieces);
  }
  return { bytes: body, codings };
}
