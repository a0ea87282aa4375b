import { headerValue, type RawHeaders, withHeader, withoutHeaders } from '../../http/headers.ts';
import { parseLength } from '../../http/http1/framing.ts';
import { mayHaveBody, type ResponseHead } from '../../http/message.ts';

/** What the proxy knows of the length of the body that it is about to send. */
export type Length = number | 'unknown' | 'as stated' | ResponseHead;

function stated(headers: RawHeaders): number | 'unknown' {
  try {
    return parseLength(headerValue(headers, 'content-length') ?? '') ?? 'unknown';
  } catch {
    return 'unknown';
  }
}

function withValueFrom(source: RawHeaders, headers: RawHeaders, name: string): RawHeaders {
  const lowerName = name.toLowerCase();
  const value = headerValue(source, lowerName);
  if (value === headerValue(headers, lowerName)) return headers;
  return value === undefined ? withoutHeaders(headers, lowerName) : withHeader(headers, name, value);
}

/**
 * The head's headers, with the framing that fits the bytes, whatever a script has set. A ResponseHead as `length`
 * means the body of that response, untouched.
 */
export function framedHeaders(
  { status, headers, httpVersion }: ResponseHead,
  method: string,
  length: Length,
): RawHeaders {
  if (!mayHaveBody(method, status)) {
    if (typeof length === 'object' && length.status === status) return headers;
    if (status === 204) return withoutHeaders(headers, 'content-length', 'transfer-encoding');
    return method === 'HEAD' && typeof length === 'number' && length > 0
      ? withHeader(headers, 'Content-Length', String(length))
      : headers;
  }
  if (typeof length === 'object') {
    const sized = withValueFrom(length.headers, headers, 'Content-Length');
    return withValueFrom(length.headers, sized, 'Transfer-Encoding');
  }
  const size = length === 'as stated' ? stated(headers) : length;
  if (size !== 'unknown')
    return withHeader(withoutHeaders(headers, 'transfer-encoding'), 'Content-Length', String(size));
  if (httpVersion === '2.0') return withoutHeaders(headers, 'content-length', 'transfer-encoding');
  return withHeader(withoutHeaders(headers, 'content-length'), 'Transfer-Encoding', 'chunked');
}
