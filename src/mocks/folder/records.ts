// An exchange as an entry of a folder, and back. An entry has what the origin got and sent, and nothing of the rules.
import fs from 'node:fs';
import * as z from 'zod';
import { check, date } from '../../har/import/schema.ts';
import { readStretch } from '../../har/open.ts';
import { pairsOf, withoutHeaders } from '../../http/headers.ts';
import { responseHeadersOnward } from '../../http/hop-by-hop.ts';
import { decompressedBody } from '../../traffic/body.ts';
import type { ExchangeRecord, RecordedBody, RecordedMessage } from '../../traffic/record.ts';
import { emptyBody } from '../../traffic/recorded-body.ts';
import { recordedOf } from '../recordings.ts';
import { isUnended } from '../streams.ts';
import type { Entry, EntryPart } from './entries.ts';

/** A larger body is never in memory whole. */
export const LARGE_BODY = 32 * 1024 * 1024;
/** Of a request's headers, only these and those that choose its answer are kept. */
const DESCRIBING = /^(?:content-type|accept|range|origin|if-none-match|if-modified-since|sec-websocket-protocol)$/;

const message = z.object({
  from: z.enum(['client', 'origin']),
  type: z.enum(['text', 'binary', 'close']).default('text'),
  at: z.number().default(0),
  data: z.string(),
  code: z.number().optional(),
});
const extras = z.object({
  recordedAt: date,
  timings: z.object({ firstByte: z.number(), end: z.number(), events: z.array(z.number()).optional() }).optional(),
  messages: z.array(message).optional(),
  /** The origin was still sending when the recording of it ended. */
  unended: z.boolean().optional(),
});

/** `chooses` says whether a request header, by its lower-case name and its value, bears on the answer. */
export function entryOf(record: ExchangeRecord, chooses: (name: string, value: string) => boolean): Entry {
  const { request, response } = recordedOf(record);
  if (!response) throw new Error('it got no response');
  const { status, statusText, trailers } = response;
  const { sent = 0, firstByte = 0, end = firstByte } = record.timings;
  const since = (moment: number): number => Math.max(0, Math.round(moment - Math.min(sent, firstByte)));
  const kept = pairsOf(request.headers).filter(([name, value]) => {
    const lower = name.toLowerCase();
    return DESCRIBING.test(lower) || chooses(lower, value);
  });
  const all =
    record.messages?.filter(({ from, dropped, injected }) => !injected && (from === 'origin' || !dropped)) ?? [];
  const isWebSocket = record.kind === 'websocket' && status === 101;
  const events = isWebSocket || record.messagesDropped || all.length === 0 ? undefined : all.map(({ at }) => since(at));
  const messageOf = ({ from, type, at, data, original, code }: RecordedMessage): object => {
    return { from, type, at: since(at), data: from === 'origin' ? (original ?? data) : data, code };
  };
  const own = ['content-encoding', 'transfer-encoding', 'connection', 'keep-alive', 'sec-websocket-accept'];
  const headers = withoutHeaders(responseHeadersOnward(response.headers, status), ...own);
  return {
    request: { method: request.method, url: request.url, headers: kept.flat(), body: decompressedBody(request).bytes },
    response: {
      status,
      statusText: statusText || undefined,
      headers,
      trailers,
      body: decompressedBody(response).bytes,
    },
    messages: isWebSocket ? all.map(messageOf) : undefined,
    unended: (!isWebSocket && isUnended(record)) || undefined,
    recordedAt: new Date(record.startedAt).toISOString(),
    timings: { firstByte: since(firstByte), end: since(end), events },
  };
}

/** Its file is read each time that the bytes are asked for, so an edit counts at once, and memory stays small. */
class BodyOnDisk implements RecordedBody {
  readonly #file: string;
  size: number;
  truncated = false;
  decoded = true;

  constructor(file: string, size: number) {
    this.#file = file;
    this.size = size;
  }

  get chunks(): Buffer[] {
    return [this.size > LARGE_BODY ? readStretch(this.#file, 0, LARGE_BODY) : fs.readFileSync(this.#file)];
  }
}

function bodyOf({ body, bodyFile, bodySize = 0 }: EntryPart): RecordedBody {
  if (body?.length) return { chunks: [body], size: body.length, truncated: false };
  return bodyFile ? new BodyOnDisk(bodyFile, bodySize) : emptyBody();
}

/** Throws a BadField for a field of the wrong type. */
export function recordOf(entry: Entry): ExchangeRecord {
  const { recordedAt, timings, messages, unended } = check(extras, entry);
  const { method, url, headers, bodySize = 0 } = entry.request;
  const { status, statusText = '', trailers } = entry.response;
  const upload = bodyOf(entry.request);
  upload.truncated = bodySize > LARGE_BODY;
  const httpVersion = '1.1';
  // The events themselves are in the body.
  const all = messages ?? timings?.events?.map((at) => ({ from: 'origin', type: 'event', at, data: '' }) as const);
  return {
    id: 0,
    kind: status === 101 ? 'websocket' : 'http',
    state: unended ? 'failed' : 'done',
    error: unended ? { code: 'CLIENT_LEFT', message: 'It had not ended when it was recorded.' } : undefined,
    startedAt: recordedAt ? Date.parse(recordedAt) : 0,
    timings: { firstByte: timings?.firstByte, end: timings?.end },
    request: { method, url, httpVersion, headers, body: upload },
    response: {
      status,
      statusText,
      httpVersion,
      headers: entry.response.headers,
      trailers,
      body: bodyOf(entry.response),
    },
    messages: all?.map((each) => ({
      ...each,
      size: Buffer.byteLength(each.data, each.type === 'binary' ? 'base64' : 'utf8'),
    })),
  };
}
