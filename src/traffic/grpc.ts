import { headerValue, type RawHeaders } from '../http/headers.ts';
import { decompressedBody } from './body.ts';
import type { RecordedResponse } from './record.ts';

/** A flags byte, and the length in four bytes. */
export const FRAME_HEAD = 5;
const TRAILER_FLAG = 0x80;
const MAX_TRAILERS = 64 * 1024;

/** Each piece of a `grpc-web-text` body is padded on its own, and Node's decoder stops at the first padding. */
export function fromBase64(bytes: Buffer): Buffer {
  const pieces = bytes.toString('latin1').split(/=+/);
  return Buffer.concat(pieces.map((piece) => Buffer.from(piece, 'base64')));
}

/** A browser cannot read trailers, so gRPC-web sends them as header lines in the body's last frame. */
export function grpcWebTrailers(frames: Buffer): RawHeaders {
  for (let at = 0; at + FRAME_HEAD <= frames.length; at += FRAME_HEAD + frames.readUInt32BE(at + 1)) {
    if (frames[at] !== TRAILER_FLAG) continue;
    const start = at + FRAME_HEAD;
    const text = frames.toString('latin1', start, start + Math.min(frames.readUInt32BE(at + 1), MAX_TRAILERS));
    return text.split('\n').flatMap((line) => {
      const colon = line.indexOf(':');
      return colon > 0 ? [line.slice(0, colon).trim(), line.slice(colon + 1).trim()] : [];
    });
  }
  return [];
}

/** A response's headers, followed by its trailers, also those that gRPC-web keeps in the body. */
export function headersAndTrailers(response: RecordedResponse): RawHeaders {
  const { headers, trailers } = response;
  if (trailers) return [...headers, ...trailers];
  const web = /^application\/grpc-web(-text)?/i.exec(headerValue(headers, 'content-type') ?? '');
  if (!web) return headers;
  const { bytes } = decompressedBody(response);
  return [...headers, ...grpcWebTrailers(web[1] ? fromBase64(bytes) : bytes)];
}

export function mayHaveTrailers({ headers }: RecordedResponse): boolean {
  const isGrpc = /^application\/grpc/i.test(headerValue(headers, 'content-type') ?? '');
  return isGrpc || headerValue(headers, 'trailer') !== undefined;
}

/** The `grpc-status` of a call that failed. Undefined for one that succeeded or has not ended, and for all else. */
export function failedGrpcStatus(response: RecordedResponse): number | undefined {
  return Number.parseInt(headerValue(headersAndTrailers(response), 'grpc-status') ?? '', 10) || undefined;
}
