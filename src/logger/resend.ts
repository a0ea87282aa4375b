import { givenBody } from '../http/edit-checks.ts';
import { headerValue, type RawHeaders, STALE_HEADERS, withoutHeaders } from '../http/headers.ts';
import type { OwnRequest } from '../proxy/types.ts';
import type { ExchangeRecord } from '../traffic/record.ts';
import { recordedBytes } from '../traffic/recorded-body.ts';
import type { RequestEdits } from './protocol.ts';
import { Refusal } from './reply.ts';

function bodyOf(edits: RequestEdits): Buffer | undefined {
  const body = givenBody(edits);
  return typeof body === 'string' ? Buffer.from(body) : body;
}

export function newRequest(request: RequestEdits): OwnRequest {
  const { method = 'GET', url, headers = [] } = request;
  if (url === undefined) throw new Refusal(400, 'A request must be a JSON object with url.');
  // gRPC needs HTTP/2, and without TLS nothing else says that the origin speaks it.
  const isGrpc = /^application\/grpc(?:$|[+;])/i.test(headerValue(headers, 'content-type') ?? '');
  return { method, url, headers, body: bodyOf(request), cleartextHttp2: isGrpc && /^http:/i.test(url) };
}

/** Without the headers that describe the recorded body's bytes. A digest that the user has changed is meant. */
function withoutStale(headers: RawHeaders, recorded: RawHeaders): RawHeaders {
  const isStale = (name: string): boolean =>
    name === 'content-encoding' || headerValue(headers, name) === headerValue(recorded, name);
  return withoutHeaders(headers, ...STALE_HEADERS.filter(isStale));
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
  const plain = withoutStale(headers, request.headers);
  const body = bodyOf(edits);
  const wasCompressed = headerValue(request.headers, 'content-encoding') !== undefined;
  // The page sends the body with every edit, also where it is the same.
  if (body)
    return { ...line, headers: !wasCompressed && body.equals(recordedBytes(request.body)) ? headers : plain, body };
  if (request.body.truncated) {
    throw new Refusal(
      409,
      "This request's body is not whole in the record. Raise --max-recorded-body and record it again, or give a body.",
    );
  }
  return {
    ...line,
    headers: request.body.decoded && wasCompressed ? plain : headers,
    body: recordedBytes(request.body),
  };
}
