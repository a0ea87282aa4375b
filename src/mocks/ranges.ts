// Cuts the range that a client asks for from the pieces of a body that were recorded (RFC 9110, section 14).
import { headerValue, type RawHeaders, withHeader, withoutHeaders } from '../http/headers.ts';
import { decompressedBody } from '../traffic/body.ts';
import type { RecordedResponse } from '../traffic/record.ts';

interface Piece {
  response: RecordedResponse;
  start: number;
  bytes: Buffer;
  /** The length of the whole body. */
  total: number;
}

/** A player often leaves before the end of a response, and what had come by then is a piece too. */
function pieceOf(response: RecordedResponse, isWhole: boolean): Piece | undefined {
  const { status, headers } = response;
  const { bytes, problem } = decompressedBody(response);
  if (problem || bytes.length === 0) return undefined;
  if (status === 200 && isWhole) return { response, start: 0, bytes, total: bytes.length };
  if (headerValue(headers, 'content-encoding') !== undefined) return undefined;
  const range = /^bytes (\d+)-\d+\/(\d+)$/i.exec(headerValue(headers, 'content-range') ?? '');
  if (status === 206 && range) return { response, start: Number(range[1]), bytes, total: Number(range[2]) };
  const total = Number(headerValue(headers, 'content-length'));
  return status === 200 && total > 0 ? { response, start: 0, bytes, total } : undefined;
}

/** The bytes from `start` until `end`, or until the first gap. */
function bytesFrom(pieces: Piece[], start: number, end: number): Buffer {
  const found: Buffer[] = [];
  let at = start;
  for (const piece of pieces.toSorted((a, b) => a.start - b.start)) {
    if (piece.start > at) break;
    const bytes = piece.bytes.subarray(at - piece.start, end - piece.start);
    found.push(bytes);
    at += bytes.length;
  }
  return Buffer.concat(found);
}

/** Undefined where the whole body is the answer: for several ranges, or when If-Range names another version. */
export function wantedRange(
  asked: RawHeaders,
  { total, response }: Pick<Piece, 'total' | 'response'>,
): { start: number; end: number; isOpen: boolean } | undefined {
  const [range, ifRange] = ['range', 'if-range'].map((name) => headerValue(asked, name));
  const [, first, last] = /^bytes=\s*(\d*)-(\d*)\s*$/i.exec(range ?? '') ?? [];
  if ((!first && !last) || (first && last && Number(last) < Number(first))) return undefined;
  const validators = ['etag', 'last-modified'].map((name) => headerValue(response.headers, name));
  if (ifRange !== undefined && !validators.includes(ifRange)) return undefined;
  if (!first) return { start: Math.max(0, total - Number(last)), end: total, isOpen: false };
  return { start: Number(first), end: last ? Math.min(Number(last) + 1, total) : total, isOpen: !last };
}

function responseWith(model: RecordedResponse, status: number, bytes: Buffer, range?: string): RecordedResponse {
  const kept = withoutHeaders(model.headers, 'content-range', 'content-encoding');
  const headers = range ? withHeader(kept, 'Content-Range', `bytes ${range}`) : kept;
  const body = { chunks: [bytes], size: bytes.length, truncated: false };
  return { status, statusText: '', httpVersion: model.httpVersion, headers, body };
}

/** The response to a GET, if the recorded ones hold its bytes. `isWhole` says that a 200 among them was not cut. */
export function cutRange(
  responses: RecordedResponse[],
  asked: RawHeaders,
  isWhole: boolean,
): RecordedResponse | undefined {
  const all = responses.flatMap((response) => pieceOf(response, isWhole) ?? []);
  const [first] = all;
  if (!first) return undefined;
  const { total, response } = first;
  const etag = headerValue(response.headers, 'etag');
  const pieces = all.filter((piece) => piece.total === total && headerValue(piece.response.headers, 'etag') === etag);
  const wanted = wantedRange(asked, first);
  if (!wanted) {
    const bytes = bytesFrom(pieces, 0, total);
    return bytes.length === total ? responseWith(response, 200, bytes) : undefined;
  }
  const { start, end, isOpen } = wanted;
  if (start >= total) return responseWith(response, 416, Buffer.alloc(0), `*/${total}`);
  const bytes = bytesFrom(pieces, start, end);
  // A player that asked for all the rest takes a part of it, and asks again.
  if (bytes.length < (isOpen ? 1 : end - start)) return undefined;
  return responseWith(response, 206, bytes, `${start}-${start + bytes.length - 1}/${total}`);
}
