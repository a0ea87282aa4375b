// Writes content codings, for speed and not for size. A coding that this Node cannot write is left out.
import type { Transform } from 'node:stream';
import { promisify } from 'node:util';
import zlib from 'node:zlib';
import { nativeZstd } from './zstd.ts';

interface Encoder {
  whole(bytes: Buffer): Promise<Buffer>;
  stream(): Transform;
}

const { BROTLI_OPERATION_FLUSH, BROTLI_PARAM_QUALITY, Z_SYNC_FLUSH } = zlib.constants;
const level = 1;
const params = { [BROTLI_PARAM_QUALITY]: 2 };

const ENCODERS = new Map<string, Encoder>()
  .set('gzip', {
    whole: (bytes) => promisify(zlib.gzip)(bytes, { level }),
    stream: () => zlib.createGzip({ level, flush: Z_SYNC_FLUSH }),
  })
  .set('deflate', {
    whole: (bytes) => promisify(zlib.deflate)(bytes, { level }),
    stream: () => zlib.createDeflate({ level, flush: Z_SYNC_FLUSH }),
  })
  .set('br', {
    whole: (bytes) => promisify(zlib.brotliCompress)(bytes, { params }),
    stream: () => zlib.createBrotliCompress({ params, flush: BROTLI_OPERATION_FLUSH }),
  });

if (nativeZstd) {
  const { constants, createZstdCompress, zstdCompress } = nativeZstd;
  ENCODERS.set('zstd', {
    whole: promisify(zstdCompress),
    stream: () => createZstdCompress({ flush: constants.ZSTD_e_flush }),
  });
}

/** The result's `codings` are those that were written. */
export async function encodeBody(bytes: Buffer, codings: string[]): Promise<{ bytes: Buffer; codings: string[] }> {
  let body = bytes;
  for (const name of codings) body = (await ENCODERS.get(name)?.whole(body)) ?? body;
  return { bytes: body, codings: codings.filter((name) => ENCODERS.has(name)) };
}

/** One stream for each of the result's `codings`, in their order. Each sends on every piece at once. */
export function createEncoders(codings: string[]): { streams: Transform[]; codings: string[] } {
  return {
    streams: codings.flatMap((name) => ENCODERS.get(name)?.stream() ?? []),
    codings: codings.filter((name) => ENCODERS.has(name)),
  };
}
