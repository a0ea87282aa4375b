import type { Incoming } from '../exchange/client.ts';
import { checkedHeaders, checkMethod } from '../http/edit-checks.ts';
import { headerValue, withHeader, withoutHeaders } from '../http/headers.ts';
import { authorityOf, destinationOf, originOf } from '../http/hosts.ts';
import { UserError } from '../text/errors.ts';
import { noop, RequestBody } from '../transport/body.ts';
import type { OwnRequest } from './types.ts';

/** Only the record wants the response. */
const UNREAD = { inform: noop, start: () => undefined, write: () => true, end: noop, abort: noop };

/** Presents a request that comes from no client as if one had sent it. */
export function incomingOf({ method, url, headers: given, body, cleartextHttp2 }: OwnRequest): Incoming {
  const parsed = URL.parse(url);
  const destination = parsed && destinationOf(parsed);
  if (!destination) throw new UserError(`"${url}" is not an http or https URL.`);
  checkMethod(method);
  let headers = withoutHeaders(checkedHeaders(given), 'transfer-encoding', 'expect', 'upgrade');
  headers = withHeader(headers, 'Host', authorityOf(destination));
  const length = body?.length ?? 0;
  if (length > 0 || headerValue(headers, 'content-length') !== undefined)
    headers = withHeader(headers, 'Content-Length', String(length));
  // A recorded path goes out byte for byte, which the URL parser would not allow.
  const path = /^\w+:\/\/[^/?#]*(\/[!"$-\xff]*)$/.exec(url)?.[1] ?? parsed.pathname + parsed.search;
  return {
    client: { peer: { address: '127.0.0.1', port: 0 }, remote: false },
    head: { method, target: originOf(destination) + path, httpVersion: cleartextHttp2 ? '2.0' : '1.1', headers },
    body: body && length > 0 ? RequestBody.of(body) : undefined,
    reply: { ...UNREAD, onDrain: noop, onLeave: noop },
  };
}
