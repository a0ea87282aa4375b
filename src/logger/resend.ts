import { withoutHeaders } from '../http/headers.ts';
import type { OwnRequest } from '../proxy/types.ts';
import type { ExchangeRecord } from '../traffic/record.ts';
import { recordedBytes } from '../traffic/recorded-body.ts';
import type { NewRequest, RequestEdits } from './protocol.ts';
import { Refusal } from './reply.ts';

export function newRequest({ method = 'GET', url, headers = [], body }: NewRequest): OwnRequest {
  return { method, url, headers, body: body === undefined ? undefined : Buffer.from(body) };
}

/** Whether the origin at `url` has answered this exchange over HTTP/2 without TLS, as a gRPC server does. */
function isCleartextHttp2({ request, response, originResponse = response }: ExchangeRecord, url: string): boolean {
  const isSameOrigin = URL.parse(url)?.origin === URL.parse(request.url)?.origin;
  return url.startsWith('http:') && isSameOrigin && originResponse?.httpVersion === '2.0';
}

/** The request as the client sent it, so that the site files work on it afresh. */
export function requestToResend(record: ExchangeRecord, edits: RequestEdits): OwnRequest {
  const { kind, request } = record;
  if (kind !== 'http') throw new Refusal(409, `A ${kind === 'tunnel' ? kind : 'WebSocket'} cannot be sent again.`);
  const { method = request.method, url = request.url, headers = request.headers } = edits;
  const line = { method, url, cleartextHttp2: isCleartextHttp2(record, url) };
  const plain = withoutHeaders(headers, 'content-encoding');
  if (edits.body !== undefined) return { ...line, headers: plain, body: Buffer.from(edits.body) };
  if (request.body.truncated) {
    throw new Refusal(
      409,
      "This request's body is not whole in the record. Raise --max-recorded-body and record it again, or give a body.",
    );
  }
  return { ...line, headers: request.body.decoded ? plain : headers, body: recordedBytes(request.body) };
}
