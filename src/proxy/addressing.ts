// Works out where a request goes: by its URL, its tunnel, `--reverse` or `--transparent`.
import { isIP, type Socket } from 'node:net';
import type { Client, Incoming } from '../exchange/client.ts';
import type { Addressed } from '../exchange/exchange.ts';
import { ExplainedError } from '../http/explained-error.ts';
import { headerValue } from '../http/headers.ts';
import { upgradeOf } from '../http/hop-by-hop.ts';
import { authorityOf, type Destination, normalHost, parseAuthority, unmapped } from '../http/hosts.ts';
import type { OriginRoute } from '../upstream/types.ts';
import type { Reverse } from './reverse.ts';

const ABSOLUTE_FORM = /^(?:http|ws)(s?):\/\/(?:[^/?#@]*@)?([^/?#]*)/i;

export function badRequest(message: string, remedy?: string): ExplainedError {
  return new ExplainedError(400, 'BAD_REQUEST', message, remedy);
}

/** Whether the client names only a path, as one does that talks to an origin. */
export function isOriginForm(target: string): boolean {
  return target.startsWith('/') || target === '*';
}

/** Whether a request's target asks its receiver to go somewhere else, as one to a proxy does. */
export function leadsBeyond(target: string, { host, port }: Destination): boolean {
  if (isOriginForm(target)) return false;
  const parts = ABSOLUTE_FORM.exec(target);
  const named = parts && parseAuthority(parts[2] as string, parts[1] !== '');
  return named?.host !== host || named.port !== port;
}

/** The address at which a client has reached the proxy. */
export function localHostOf(socket: Socket | undefined): string {
  return normalHost(unmapped(socket?.localAddress ?? '')) ?? 'localhost';
}

/** Throws an ExplainedError for a request that names no origin. */
export function address({ client, head, body }: Incoming, reverse?: Reverse, transparent = false): Addressed {
  let { target, headers } = head;
  const host = headerValue(headers, 'host');
  if (host?.includes(',')) throw badRequest('The request has more than one Host header.');
  let route: OriginRoute;
  if (!isOriginForm(target)) {
    const parts = ABSOLUTE_FORM.exec(target);
    const destination = parts && parseAuthority(parts[2] as string, parts[1] !== '');
    if (!destination) throw badRequest(`${JSON.stringify(target.slice(0, 200))} is not an http or https URL.`);
    const rest = target.slice(parts[0].length);
    target = rest.startsWith('/') ? rest : rest === '' && head.method === 'OPTIONS' ? '*' : `/${rest}`;
    // What a client has encrypted for one origin goes to no other, and never in the clear.
    if (client.tunnel?.ssl) route = client.tunnel;
    else route = client.remote ? { ...destination, remote: true } : destination;
  } else if (client.tunnel) {
    route = client.socks ? namedByHost(client.tunnel, host) : client.tunnel;
  } else if (reverse) {
    reverse.guard.check(host, headers, client.peer.tls !== undefined);
    route = reverse.route;
    if (target !== '*') target = reverse.prefix + target;
    headers = reverse.headersFor(headers, client.peer);
  } else {
    route = direct(client, host, transparent);
  }
  if (headerValue(headers, 'host') === undefined) headers = ['Host', authorityOf(route), ...headers];
  if (head.httpVersion !== '2.0') return { route, target, headers, upgrade: upgradeOf(headers) };
  // A request without a socket is the proxy's own.
  if (!route.ssl && !route.cleartextHttp2 && (transparent || !client.socket))
    route = { ...route, cleartextHttp2: true };
  // HTTP/2 needs no header to frame a body, but middleware and HTTP/1 origins look for one.
  if (body && headerValue(headers, 'content-length') === undefined)
    headers = [...headers, 'transfer-encoding', 'chunked'];
  return { route, target, headers, upgrade: undefined };
}

/** A client that knows of no proxy means the host that it names, or else the proxy's own address. */
function direct({ peer, socket, remote }: Client, host: string | undefined, transparent: boolean): OriginRoute {
  const ssl = peer.tls !== undefined;
  if (!transparent) return { ssl, host: localHostOf(socket), port: socket?.localPort ?? 0, remote };
  const name = host ?? peer.tls?.servername;
  const named = name === undefined ? undefined : parseAuthority(name, ssl);
  if (!named) throw badRequest('The request names no host.', 'With --transparent, send a Host header.');
  return { ...named, remote };
}

/** A SOCKS client that has looked the name up itself still gets that host's site file, at the address that it found. */
function namedByHost(tunnel: OriginRoute, authority: string | undefined): OriginRoute {
  if (tunnel.ssl || authority === undefined || !isIP(tunnel.host)) return tunnel;
  const host = parseAuthority(authority, false)?.host;
  return host && !isIP(host) ? { ...tunnel, host, via: tunnel.host } : tunnel;
}
