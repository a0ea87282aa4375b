import http, { type Agent, type ClientRequest } from 'node:http';
import { headerValue, isNamed, pairsOf, type RawHeaders, withoutHeaders } from '../../http/headers.ts';
import { originOf } from '../../http/hosts.ts';
import type { ParentProxy } from '../dial/parent.ts';
import type { OriginRequest } from '../types.ts';

/** For any other method, Node adds a framing header to a request that has none. */
const BODILESS = new Set(['GET', 'HEAD', 'DELETE', 'OPTIONS', 'TRACE']);

/** Node mangles a Content-Disposition with bytes past ASCII when it follows Content-Length. */
function withLengthLast(headers: RawHeaders): RawHeaders {
  const length = pairsOf(headers).find(([name]) => isNamed(name, 'content-length'));
  return length ? [...withoutHeaders(headers, 'content-length'), ...length] : headers;
}

/** Starts a `node:http` request that puts on the wire just the headers that it is given. */
export function openRequest(agent: Agent, request: OriginRequest, relay: ParentProxy | undefined): ClientRequest {
  const { method, target, route } = request;
  let headers = relay ? [...request.headers, ...relay.credentials] : request.headers;
  const path = relay ? originOf(route) + (target === '*' ? '' : target) : target;
  const chunked = request.body !== undefined && headerValue(headers, 'transfer-encoding') !== undefined;
  if (!chunked && headerValue(headers, 'trailer') !== undefined) headers = withoutHeaders(headers, 'trailer');
  if (request.body && /[\x80-\xff]/.test(headerValue(headers, 'content-disposition') ?? ''))
    headers = withLengthLast(headers);
  if (BODILESS.has(method) || chunked || headerValue(headers, 'content-length') !== undefined) {
    return http.request({ agent, method, path, headers, setHost: false });
  }
  const pairs = pairsOf(headers);
  // Once the request exists it holds a connection, so nothing after that may throw.
  for (const [name, value] of pairs) http.validateHeaderValue(name, value);
  const outgoing = http.request({ agent, method, path, setHost: false });
  for (const [name, value] of pairs) outgoing.appendHeader(name, value);
  outgoing.removeHeader('content-length');
  outgoing.removeHeader('transfer-encoding');
  return outgoing;
}
