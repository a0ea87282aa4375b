import { decodeText } from '../http/charset/charset.ts';
import { headerValue, mediaTypeOf, type RawHeaders, withHeader, withoutHeaders } from '../http/headers.ts';
import { isTextType } from '../http/media.ts';
import { type HttpVersion, mayHaveBody } from '../http/message.ts';
import type { RecordedBody, RecordedRequest, RecordedResponse } from '../traffic/record.ts';
import { BadField, type HarContent, type HarFields, type HarRequest, type HarResponse } from './schema.ts';

/** Where a part stands in the file, and whether we wrote it. */
export interface Context {
  place: string;
  ours: boolean;
}

interface Payload {
  headers: RawHeaders;
  body: RecordedBody;
}

function versionOf(text: string | null | undefined): HttpVersion {
  if (/^(?:h|http\/?)[23]|spdy|quic/i.test(text ?? '')) return '2.0';
  return (/0\.9|1\.0/.exec(text ?? '')?.[0] as HttpVersion | undefined) ?? '1.1';
}

/** The record has one character for each byte, and browsers write what they decoded. */
function asBytes(text: string): string {
  return /[\u0100-\uffff]/.test(text) ? Buffer.from(text).toString('latin1') : text;
}

function headersOf(fields: HarFields): RawHeaders {
  const headers: RawHeaders = [];
  const hasHost = fields?.some(({ name }) => name?.toLowerCase() === 'host');
  for (const field of fields ?? []) {
    const name = field.name === ':authority' && !hasHost ? 'host' : field.name;
    if (!name || name.startsWith(':')) continue;
    // Firefox joins repeats, of Set-Cookie above all, with line breaks.
    const value = String(field.value ?? '');
    const lines = value.split(/[\r\n]+/).filter((line) => line !== '');
    for (const line of lines.length > 0 ? lines : ['']) headers.push(name, asBytes(line));
  }
  return headers;
}

function fromBase64(text: string, place: string): Buffer {
  if (/[^\w+/=\s-]/.test(text)) throw new BadField(`${place}.text`, 'is not the base64 that its encoding says');
  return Buffer.from(text, 'base64');
}

/** Browsers write the text that they decoded, so it goes back into the charset that its headers or markup name. */
function encodeText(text: string, headers: RawHeaders): { bytes: Buffer; headers: RawHeaders } {
  const contentType = headerValue(headers, 'content-type');
  const markup = Buffer.from(text.slice(0, 1024).replace(/[^ -~]/g, ' '));
  const declared = isTextType(mediaTypeOf(contentType)) ? decodeText(markup, contentType) : undefined;
  if (!declared || /^utf-?8$/i.test(declared.charset)) return { bytes: Buffer.from(text), headers };
  const { bytes, contentType: changed } = declared.encode(text);
  return { bytes, headers: changed ? withHeader(headers, 'Content-Type', changed) : headers };
}

function formOf(params: NonNullable<HarContent['params']>, contentType: string): string {
  const boundary = /boundary="?([^";]+)/i.exec(contentType)?.[1];
  if (!boundary)
    return new URLSearchParams(params.map(({ name, value }): [string, string] => [name ?? '', value ?? ''])).toString();
  const parts = params.map(({ name, value, fileName, contentType: type }) => {
    const disposition = `Content-Disposition: form-data; name="${name}"${fileName ? `; filename="${fileName}"` : ''}`;
    return `--${boundary}\r\n${disposition}${type ? `\r\nContent-Type: ${type}` : ''}\r\n\r\n${value ?? ''}\r\n`;
  });
  return `${parts.join('')}--${boundary}--\r\n`;
}

function payloadOf(part: HarRequest | HarResponse, content: HarContent | null | undefined, context: Context): Payload {
  const { place, ours } = context;
  let headers = headersOf(part.headers);
  const mimeType = content?.mimeType;
  if (!ours && mimeType?.includes('/') && headerValue(headers, 'content-type') === undefined) {
    headers.push('Content-Type', asBytes(mimeType));
  }
  const isBase64 = (content?._encoding ?? content?.encoding)?.toLowerCase() === 'base64';
  const params = content?.params ?? [];
  const text = content?.text || (params.length > 0 ? formOf(params, headerValue(headers, 'content-type') ?? '') : '');
  let bytes: Buffer;
  if (isBase64) bytes = fromBase64(text, place);
  else if (ours || text === '') bytes = Buffer.from(text);
  else ({ bytes, headers } = encodeText(text, headers));

  const wireSize = Math.max(0, part.bodySize ?? 0);
  const size = ours ? wireSize : wireSize || bytes.length || Math.max(0, content?.size ?? 0);
  const isMissing = bytes.length === 0 && (content?.size ?? wireSize) !== 0 && size > 0;
  // Firefox keeps the first mebibyte of a large body, and says so only by the size.
  const isCut = text.length >= 2 ** 20 && (content?.size ?? 0) > Math.max(bytes.length, Buffer.byteLength(text));
  const truncated = ours ? content?._truncated === true : isMissing || isCut;
  const body: RecordedBody = { chunks: bytes.length > 0 ? [bytes] : [], size, truncated };
  const coding = headerValue(headers, 'content-encoding');
  // The format asks for decoded bodies, and not every writer obeys.
  const isCompressed = ours
    ? content?._compressed
    : /gzip/i.test(coding ?? '') && bytes[0] === 0x1f && bytes[1] === 0x8b;
  if (coding !== undefined && !isCompressed) body.decoded = true;
  return { headers, body };
}

export function requestOf(request: HarRequest, { place, ours }: Context): RecordedRequest {
  let { headers, body } = payloadOf(request, request.postData, { place: `${place}.postData`, ours });
  if (body.decoded) {
    // A request can be sent again, and then its headers must describe the bytes that there are.
    const size = body.chunks[0]?.length ?? 0;
    headers = withoutHeaders(headers, 'content-encoding');
    if (headerValue(headers, 'content-length')) headers = withHeader(headers, 'Content-Length', String(size));
    body = { chunks: body.chunks, size, truncated: body.truncated };
  }
  return {
    method: request.method?.trim() || 'GET',
    url: request._url ?? request.url.trim().replace(/#.*/s, ''),
    httpVersion: versionOf(request.httpVersion),
    headers,
    body,
    trailers: request._trailers ? headersOf(request._trailers) : undefined,
  };
}

/** Undefined for status 0, which stands for no response. */
export function responseOf(response: HarResponse, method: string, context: Context): RecordedResponse | undefined {
  const status = response.status ?? 0;
  if (status < 100) return undefined;
  const { headers, body } = payloadOf(response, response.content, { ...context, place: `${context.place}.content` });
  // Browsers give a 304 the size, and often the text, of their cached copy.
  const hasNone = !context.ours && body.chunks.length === 0 && !mayHaveBody(method, status);
  return {
    status,
    statusText: asBytes(response.statusText ?? ''),
    httpVersion: versionOf(response.httpVersion),
    headers,
    body: hasNone ? { chunks: [], size: 0, truncated: false } : body,
    trailers: response._trailers ? headersOf(response._trailers) : undefined,
  };
}
