import { headerBytes } from '../../http/header-map.ts';
import { headerValue, type RawHeaders, withHeader, withoutHeaders } from '../../http/headers.ts';
import { type HttpVersion, mayHaveBody } from '../../http/message.ts';
import type { RecordedRequest, RecordedResponse } from '../../traffic/record.ts';
import { emptyBody } from '../../traffic/recorded-body.ts';
import { type EntryContext, payloadOf } from './body.ts';
import type { HarFields, HarRequest, HarResponse } from './schema.ts';

function versionOf(text: string | null | undefined): HttpVersion {
  if (/^(?:h|http\/?)[23]|spdy|quic/i.test(text ?? '')) return '2.0';
  return (/0\.9|1\.0/.exec(text ?? '')?.[0] as HttpVersion | undefined) ?? '1.1';
}

function headersOf(fields: HarFields): RawHeaders {
  const headers: RawHeaders = [];
  const hasHost = fields?.some(({ name }) => name?.toLowerCase() === 'host');
  for (const field of fields ?? []) {
    const name = field.name === ':authority' && !hasHost ? 'host' : field.name;
    if (!name || name.startsWith(':')) continue;
    // Firefox joins repeats, of Set-Cookie above all, with line breaks.
    const value = [field.value ?? ''].flat().join('\n');
    const lines = value.split(/[\r\n]+/).filter((line) => line !== '');
    for (const line of lines.length > 0 ? lines : ['']) headers.push(headerBytes(name), headerBytes(line));
  }
  return headers;
}

/** What requests and responses have in common. */
function partOf(part: HarRequest | HarResponse, context: EntryContext): Omit<RecordedRequest, 'method' | 'url'> {
  const isRequest = 'url' in part;
  const content = (isRequest ? part.postData : part.content) ?? {};
  const headers = headersOf(part.headers);
  if (!context.ours && content.mimeType?.includes('/') && headerValue(headers, 'content-type') === undefined) {
    headers.push('Content-Type', headerBytes(content.mimeType));
  }
  const saved = { isRequest, headers, content, bodySize: Math.max(0, part.bodySize ?? 0) };
  const trailers = part._trailers ? headersOf(part._trailers) : undefined;
  return { httpVersion: versionOf(part.httpVersion), ...payloadOf(saved, context), trailers };
}

export function requestOf(request: HarRequest, context: EntryContext): RecordedRequest {
  const part = partOf(request, context);
  if (part.body.decoded) {
    // A request can be sent again, and then its headers must describe the bytes that there are.
    const { chunks, truncated } = part.body;
    const size = chunks[0]?.length ?? 0;
    const headers = withoutHeaders(part.headers, 'content-encoding');
    part.headers = headerValue(headers, 'content-length') ? withHeader(headers, 'Content-Length', `${size}`) : headers;
    part.body = { chunks, size, truncated };
  }
  const url = request._url ?? request.url.trim().replace(/#.*/s, '');
  return { method: request.method?.trim() || 'GET', url, ...part };
}

/** Undefined for status 0, which stands for no response. */
export function responseOf(response: HarResponse, method: string, context: EntryContext): RecordedResponse | undefined {
  const status = response.status ?? 0;
  if (status < 100) return undefined;
  const part = partOf(response, context);
  // Browsers give a 304 the size, and often the text, of their cached copy.
  if (!context.ours && part.body.chunks.length === 0 && !mayHaveBody(method, status)) part.body = emptyBody();
  return { status, statusText: headerBytes(response.statusText ?? ''), ...part };
}
