import { isUtf8 } from 'node:buffer';
import { unescape as unescapeLeniently } from 'node:querystring';
import { headerValue, type RawHeaders } from '../http/headers.ts';
import { looksLikeText } from '../http/media.ts';
import { decompressedBody, type RecordedPart } from '../traffic/body.ts';
import type { ExchangeRecord, RecordedBody, RecordedMessage, RecordedRequest } from '../traffic/record.ts';
import { KnownSecrets } from './known-secrets.ts';
import { type Found, maskFields, maskHeaders, maskJsonFields, maskUrl } from './secrets.ts';

/** Whether a value can be masked wherever it turns up. A cookie such as `theme=default` would ruin every page. */
function isDistinctive(value: string): boolean {
  if (/\s|^\/|:\/\//.test(value)) return false;
  return value.length >= 16 || (/\d/.test(value) && /[a-z]/i.test(value));
}

function spellingsOf(secret: string): string[] {
  const plain = unescapeLeniently(secret);
  const escaped = new URLSearchParams({ '': plain }).toString().slice(1);
  const asBytes = Buffer.from(plain).toString('latin1');
  return [secret, plain, asBytes, escaped, JSON.stringify(secret).slice(1, -1), secret.replaceAll('/', '\\/')];
}

function collect(records: ExchangeRecord[]): KnownSecrets {
  const known = new KnownSecrets();
  const seen = new Set<string>();
  for (const { request, sentRequest, response, originResponse } of records) {
    const host = headerValue(request.headers, 'host');
    const found: Found = (secret, certain) => {
      if (seen.has(secret) || host?.includes(secret) || /^(?:undefined|password|default)$/.test(secret)) return;
      if (!certain && !isDistinctive(secret)) return;
      seen.add(secret);
      for (const spelling of spellingsOf(secret)) known.add(spelling);
    };
    for (const part of [request, sentRequest, response, originResponse]) {
      if (!part) continue;
      maskHeaders([...part.headers, ...(part.trailers ?? [])], found);
      if (!('url' in part)) continue;
      maskUrl(part.url, found);
      maskFields(decompressedBody(part).bytes.toString('latin1'), headerValue(part.headers, 'content-type'), found);
    }
  }
  return known;
}

function maskBytes(bytes: Buffer, contentType: string | undefined, known: KnownSecrets): Buffer {
  const text = bytes.toString('latin1');
  const masked = known.mask(maskFields(text, contentType), !(isUtf8(bytes) && looksLikeText(bytes)));
  return masked === text ? bytes : Buffer.from(masked, 'latin1');
}

function maskBody(part: RecordedPart, known: KnownSecrets): RecordedBody {
  const { bytes, problem } = decompressedBody(part);
  // What cannot be read here may well be read elsewhere.
  if (problem) return { ...part.body, chunks: [], truncated: true };
  return { ...part.body, chunks: [maskBytes(bytes, headerValue(part.headers, 'content-type'), known)], decoded: true };
}

function maskPart<Part extends RecordedPart>(part: Part, known: KnownSecrets): Part {
  const mask = (headers: RawHeaders): RawHeaders =>
    maskHeaders(headers).map((text, i) => (i % 2 ? known.mask(text) : text));
  const trailers = part.trailers && mask(part.trailers);
  return { ...part, headers: mask(part.headers), trailers, body: maskBody(part, known) };
}

function maskRequest(request: RecordedRequest, known: KnownSecrets): RecordedRequest {
  const url = maskUrl(request.url);
  const origin = /^\w+:\/\/[^/?#]*/.exec(url)?.[0] ?? '';
  return { ...maskPart(request, known), url: origin + known.mask(url.slice(origin.length)) };
}

function maskMessage(message: RecordedMessage, known: KnownSecrets): RecordedMessage {
  const mask = (data: string): string =>
    message.type === 'binary'
      ? maskBytes(Buffer.from(data, 'base64'), undefined, known).toString('base64')
      : known.mask(maskJsonFields(data));
  const { data, original, id } = message;
  return { ...message, data: mask(data), original: original && mask(original), id: id && known.mask(id) };
}

/**
 * Makes copies of records without their secrets. It reads all the records first, because a token that one request
 * sends in a header has come in the body of an earlier response.
 */
export function maskerFor(records: ExchangeRecord[]): (record: ExchangeRecord) => ExchangeRecord {
  const known = collect(records);
  const prose = (text: string): string => known.mask(maskUrl(text));
  return (record) => {
    const { request, sentRequest, response, originResponse, messages, changes, notes, error } = record;
    return {
      ...record,
      request: maskRequest(request, known),
      sentRequest: sentRequest && maskRequest(sentRequest, known),
      response: response && maskPart(response, known),
      originResponse: originResponse && maskPart(originResponse, known),
      messages: messages?.map((message) => maskMessage(message, known)),
      changes: changes?.map((change) => ({ ...change, summary: prose(change.summary) })),
      notes: notes?.map((note) => ({ ...note, text: prose(note.text) })),
      error: error && { ...error, message: prose(error.message), remedy: error.remedy && prose(error.remedy) },
    };
  };
}

/** A copy without the cookies and credentials in its requests' headers. All that a replay needs stays. */
export function maskRequestHeaders(record: ExchangeRecord): ExchangeRecord {
  const mask = (request: RecordedRequest): RecordedRequest => ({ ...request, headers: maskHeaders(request.headers) });
  return { ...record, request: mask(record.request), sentRequest: record.sentRequest && mask(record.sentRequest) };
}
