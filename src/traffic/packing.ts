// A record as bytes. Every exchange is packed, and plain JSON would take twice as long, so what all records have goes
// by position. History keeps this form on disk: a change here needs a new schema version there.
//
//     where the text is | id, start, timings | the length of each header's name and value | text | bodies
//
// The text is a line of JSON with all other fields, and then the names and values of the headers.
import { headerValue, type RawHeaders } from '../http/headers.ts';
import {
  type ExchangeRecord,
  PARTS,
  type RecordedBody,
  type RecordedRequest,
  type RecordedResponse,
  type Timings,
} from './record.ts';

const PHASES = ['dns', 'connect', 'tls', 'sent', 'firstByte', 'end'] as const;
/** Where the numbers begin, and the lengths. */
const NUMBERS = 8;
const LENGTHS = NUMBERS + 8 * (2 + PHASES.length);
/** UTF-8 needs at most this many bytes for one unit of a string. */
const MAX_UNIT_BYTES = 3;

type Part = RecordedRequest & RecordedResponse;
type PackedPart = [
  methodOrStatus: string | number,
  urlOrStatusText: string,
  httpVersion: string,
  headerCount: number,
  /** 0 where it is the very body of the part before. */
  body: [held: number, size: number, truncated: number, decoded: number] | 0,
  trailers: RawHeaders | 0,
];
type Placed = 'method' | 'status' | 'url' | 'statusText' | 'httpVersion' | 'headers' | 'body' | 'trailers';
type AlsoPlaced = 'chunks' | 'size' | 'truncated' | 'decoded' | (typeof PHASES)[number];
/** A new field of a part, a body or the timings needs a place here. Until it has one, `pack` does not compile. */
type Packable = keyof Part | keyof RecordedBody | keyof Timings extends Placed | AlsoPlaced ? Part : never;

/**
 * Writes all of a record but its connection's two ends, which many exchanges share. `roomFor` gives a buffer of at
 * least that size, and the result is how much of it was used.
 */
export function pack(record: ExchangeRecord, roomFor: (size: number) => Buffer): number {
  const {
    id,
    kind,
    state,
    startedAt,
    timings,
    request,
    sentRequest,
    originResponse,
    response,
    client,
    origin,
    ...others
  } = record;
  const head: unknown[] = [kind, state, others];
  const lengths: number[] = [];
  const bytes: Uint8Array[] = [];
  let headerText = '';
  let byteCount = 0;
  let previous: RecordedBody | undefined;
  for (const part of [request, sentRequest, originResponse, response]) {
    if (!part) {
      head.push(0);
      continue;
    }
    const { method, status, url, statusText, httpVersion, headers, body, trailers } = part as Packable;
    for (const text of headers) {
      headerText += text;
      lengths.push(text.length);
    }
    const bodyStart = byteCount;
    for (const chunk of body === previous ? [] : body.chunks) {
      bytes.push(chunk);
      byteCount += chunk.length;
    }
    const facts: PackedPart[4] =
      body === previous ? 0 : [byteCount - bodyStart, body.size, +body.truncated, body.decoded ? 1 : 0];
    head.push([
      method ?? status,
      url ?? statusText,
      httpVersion,
      headers.length,
      facts,
      trailers ?? 0,
    ] satisfies PackedPart);
    previous = body;
  }

  const text = `${JSON.stringify(head)}\n${headerText}`;
  const room = roomFor(LENGTHS + 4 * lengths.length + MAX_UNIT_BYTES * text.length + byteCount);
  const { dns, connect, tls, sent, firstByte, end } = timings;
  const view = new DataView(room.buffer, room.byteOffset);
  let at = NUMBERS;
  for (const number of [id, startedAt, dns, connect, tls, sent, firstByte, end]) {
    view.setFloat64(at, number ?? Number.NaN, true);
    at += 8;
  }
  for (const length of lengths) {
    view.setUint32(at, length, true);
    at += 4;
  }
  view.setUint32(0, at, true);
  at += room.write(text, at);
  view.setUint32(4, at, true);
  for (const chunk of bytes) {
    room.set(chunk, at);
    at += chunk.length;
  }
  return at;
}

/** The record again. Its bodies are views of `bytes`. */
export function unpack(bytes: Buffer): ExchangeRecord {
  let byteAt = bytes.readUInt32LE(4);
  const text = bytes.toString('utf8', bytes.readUInt32LE(0), byteAt);
  let textAt = text.indexOf('\n') + 1;
  let lengthAt = LENGTHS;
  const [kind, state, others, ...parts] = JSON.parse(text.slice(0, textAt));
  const numberAt = (index: number): number => bytes.readDoubleLE(NUMBERS + 8 * index);
  const timings: Timings = {};
  for (const [index, phase] of PHASES.entries())
    if (!Number.isNaN(numberAt(2 + index))) timings[phase] = numberAt(2 + index);
  const record = { id: numberAt(0), kind, state, startedAt: numberAt(1), timings, ...others };
  let body: RecordedBody | undefined;
  for (const [index, name] of PARTS.entries()) {
    if (!parts[index]) continue;
    const [first, second, httpVersion, headerCount, facts, trailers] = parts[index] as PackedPart;
    const headers: RawHeaders = [];
    for (; headers.length < headerCount; lengthAt += 4) {
      const start = textAt;
      textAt += bytes.readUInt32LE(lengthAt);
      headers.push(text.slice(start, textAt));
    }
    if (facts) {
      const [held, size, truncated, decoded] = facts;
      const chunks = held > 0 ? [bytes.subarray(byteAt, byteAt + held)] : [];
      body = { chunks, size, truncated: truncated > 0 };
      if (decoded > 0) body.decoded = true;
      byteAt += held;
    }
    // With a spread for the two kinds of line, this function takes three times as long.
    record[name] =
      typeof first === 'string'
        ? { method: first, url: second, httpVersion, headers, body }
        : { status: first, statusText: second, httpVersion, headers, body };
    if (trailers) record[name].trailers = trailers;
  }
  return record;
}

/** What history looks a record up by. */
export interface Outline extends Pick<ExchangeRecord, 'id' | 'startedAt'>, Pick<RecordedRequest, 'method' | 'url'> {
  others: Pick<ExchangeRecord, 'page' | 'changes' | 'pinned'>;
  status: number | undefined;
  contentType: string | undefined;
}

/** Reads little of the record that begins at `start`. History does this for every exchange, and `unpack` costs more. */
export function outlineOf(bytes: Buffer, start: number): Outline {
  const textAt = start + bytes.readUInt32LE(start);
  const text = bytes.toString('utf8', textAt, start + bytes.readUInt32LE(start + 4));
  const [, , others, request, , , response] = JSON.parse(text.slice(0, text.indexOf('\n')));
  // The response is the last part, so its headers end both the lengths and the text.
  const headers: RawHeaders = [];
  let lengthAt = textAt;
  for (let left = response ? response[3] : 0, end = text.length; left > 0; left -= 2, lengthAt -= 8) {
    const valueAt = end - bytes.readUInt32LE(lengthAt - 4);
    const nameAt = valueAt - bytes.readUInt32LE(lengthAt - 8);
    if (valueAt - nameAt === 'content-type'.length)
      headers.unshift(text.slice(nameAt, valueAt), text.slice(valueAt, end));
    end = nameAt;
  }
  return {
    id: bytes.readDoubleLE(start + NUMBERS),
    startedAt: bytes.readDoubleLE(start + NUMBERS + 8),
    method: request[0],
    url: request[1],
    others,
    status: response?.[0],
    contentType: headerValue(headers, 'content-type'),
  };
}
