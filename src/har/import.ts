import { OPCODE } from '../messages/websocket/frames.ts';
import { UserError } from '../text/errors.ts';
import { printable } from '../text/printable.ts';
import type { RecordedPart } from '../traffic/body.ts';
import type { ExchangeRecord, Failure, Peer, RecordedMessage, Timings } from '../traffic/record.ts';
import { recordedBytes } from '../traffic/store.ts';
import { FORMAT } from './format.ts';
import { requestOf, responseOf } from './import-parts.ts';
import { parseHarFile } from './json.ts';
import { BadField, check, entrySchema, type HarEntry, type HarMessage, harSchema } from './schema.ts';

const MESSAGE_TYPES = ['text', 'binary', 'close'] as const;

function timingsOf({ timings, time }: HarEntry): Timings {
  let clock = Math.max(0, timings?.blocked ?? 0);
  const after = (length: number | null | undefined): number | undefined => {
    if (typeof length !== 'number' || length < 0) return undefined;
    clock += length;
    return clock;
  };
  const dns = after(timings?.dns);
  const ssl = Math.max(0, timings?.ssl ?? 0);
  const connecting = timings?.connect ?? -1;
  // `connect` should include `ssl`, and where it is the shorter it plainly does not.
  const connect = after(connecting >= ssl ? connecting - ssl : connecting);
  const tls = ssl > 0 ? after(ssl) : undefined;
  const sent = after(timings?.send);
  const firstByte = after(timings?.wait);
  return { dns, connect, tls, sent, firstByte, end: after(timings?.receive) ?? Math.max(clock, time ?? 0) };
}

function messageOf(message: HarMessage, type: RecordedMessage['type'], startedAt: number): RecordedMessage {
  const data = message.data ?? '';
  return {
    from: message.type === 'send' ? 'client' : 'origin',
    type,
    at: Math.max(0, Math.round(((message.time ?? 0) * 1000 - startedAt) * 1000) / 1000),
    data,
    size: message._size ?? Buffer.byteLength(data, type === 'binary' ? 'base64' : 'utf8'),
    truncated: message._truncated,
    event: (message.eventName !== 'message' && message.eventName) || undefined,
    id: message.eventId || undefined,
    code: message._code,
    original: message._original,
    dropped: message._dropped,
  };
}

function messagesOf(entry: HarEntry, startedAt: number): RecordedMessage[] | undefined {
  const frames = (entry._webSocketMessages ?? []).flatMap((message) => {
    const type = MESSAGE_TYPES.find((each) => OPCODE[each] === (message.opcode ?? OPCODE.text));
    return type ? [messageOf(message, type, startedAt)] : [];
  });
  const events = (entry._eventSourceMessages ?? []).map((message) => messageOf(message, 'event', startedAt));
  return frames.length + events.length > 0 ? frames.concat(events) : undefined;
}

function failureOf({ response }: HarEntry, answered: boolean): Failure | undefined {
  const charles = response?._charlesStatus === 'EXCEPTION' ? 'Charles recorded a failure' : undefined;
  const message = (typeof response?._error === 'string' && response._error) || charles;
  if (message) return { code: /^net::(\w+)$/.exec(message)?.[1] ?? 'FAILED', message };
  return answered ? undefined : { code: 'NO_RESPONSE', message: 'The HAR file has no response to this request' };
}

function originOf({ serverIPAddress, request }: HarEntry): Peer | undefined {
  if (!serverIPAddress) return undefined;
  const { port, protocol } = new URL(request.url);
  const usual = protocol === 'https:' || protocol === 'wss:' ? 443 : 80;
  return { address: serverIPAddress.replace(/^\[|\]$/g, ''), port: Number(port) || usual };
}

/** A record tells an unchanged body by its being the same object before and after. */
function sharingBody<Part extends RecordedPart>(part: Part | undefined, other: Part | undefined): Part | undefined {
  if (!part || !other || part.body.decoded !== other.body.decoded || part.body.size !== other.body.size) return part;
  return recordedBytes(part.body).equals(recordedBytes(other.body)) ? { ...part, body: other.body } : part;
}

function recordOf(entry: HarEntry, place: string, startedAt: number): ExchangeRecord {
  const own = entry._mumpsimus;
  const at = (path: string): { place: string; ours: boolean } => ({ place: `${place}.${path}`, ours: Boolean(own) });
  const request = requestOf(entry.request, at('request'));
  const response = entry.response ? responseOf(entry.response, request.method, at('response')) : undefined;
  const common = { id: 0, startedAt, request, response, messages: messagesOf(entry, startedAt) };
  if (!own) {
    const error = failureOf(entry, response !== undefined);
    const isWebSocket = Boolean(entry._webSocketMessages?.length) || /^wss?:/i.test(request.url);
    const kind = request.method === 'CONNECT' ? 'tunnel' : isWebSocket ? 'websocket' : 'http';
    const state = error ? 'failed' : 'done';
    return { ...common, kind, state, error, timings: timingsOf(entry), origin: originOf(entry) };
  }
  const sent = own.sentRequest && requestOf(own.sentRequest, at('_mumpsimus.sentRequest'));
  const got = own.originResponse && responseOf(own.originResponse, request.method, at('_mumpsimus.originResponse'));
  const parts = { sentRequest: sharingBody(sent, request), originResponse: sharingBody(got, response) };
  if (own.state !== 'open') return { ...own, ...common, ...parts };
  const notes = [...(own.notes ?? []), { site: 'HAR', text: 'This exchange was still open when it was saved' }];
  if (response) response.body.truncated = own.kind === 'http';
  return { ...own, ...common, ...parts, state: 'done', notes };
}

/** The exchanges of a HAR file, oldest first and without ids. A UserError names the place of a fault. */
export function readHar(bytes: Buffer, name: string): ExchangeRecord[] {
  const { json, guess } = parseHarFile(bytes, name);
  try {
    const { entries, _mumpsimus: own } = check(harSchema, json, '').log;
    if (own && own.format > FORMAT) {
      throw new UserError(`${name} is in format ${own.format}, and this Mumpsimus reads up to ${FORMAT}. Upgrade it.`);
    }
    let startedAt = 0;
    const records = entries.map((input, index) => {
      const place = `log.entries[${index}]`;
      const entry = check(entrySchema, input, place);
      if (entry.startedDateTime) startedAt = Date.parse(entry.startedDateTime);
      const record = recordOf(entry, place, startedAt);
      if (guess && /[\u0080-\uffff]/.test(JSON.stringify(entry))) {
        const text = `${name} is not UTF-8, and was read as ${guess}. If text looks wrong, save the file as UTF-8`;
        record.notes = [...(record.notes ?? []), { site: 'HAR', text }];
      }
      return record;
    });
    return records.sort((a, b) => a.startedAt - b.startedAt);
  } catch (error) {
    if (!(error instanceof BadField)) throw error;
    throw new UserError(`${name} is not valid HAR: ${printable(error.message)}. Fix that, or export the file again.`);
  }
}
