import type { Socket } from 'node:net';
import { LRUCache } from 'lru-cache';
import type { Client, Incoming } from '../exchange/client.ts';
import { PROXY, type RecordWriter } from '../exchange/recording.ts';
import { relayBytes, splice } from '../exchange/splice.ts';
import { heldUntil } from '../home/holds.ts';
import { normalHost } from '../http/hosts.ts';
import type { ResponseHead } from '../http/message.ts';
import type { Authority } from '../tls/authority.ts';
import type { ClientHello } from '../tls/client-hello.ts';
import { explain } from '../upstream/dial/failures.ts';
import type { Connection, OriginRoute } from '../upstream/types.ts';
import { isOriginForm, leadsBeyond } from './addressing.ts';
import type { Dispatcher } from './dispatcher.ts';
import { awaitFirstBytes } from './first-bytes.ts';
import { Http1Connection, type Http1Host } from './http1-connection.ts';
import { Http2Edge } from './http2-edge.ts';
import type { Presence } from './presence.ts';
import { type SocksTarget, serveSocks, socksHandshake } from './socks.ts';
import { HTTP_PROTOCOLS, TlsEdge } from './tls-edge.ts';

const NOT_HTTP = 'It holds no HTTP, so it is relayed as it is.';
const OTHER_PROXY = 'It leads to another proxy, so it is relayed as it is.';
const OTHER_TLS = 'It is TLS for a protocol other than HTTP, so it is not decrypted.';

/** Finds out what each client connection carries, and hands it to the edge for its protocol, or relays it. */
export class Connections implements Http1Host {
  readonly maxHeaderSize: number;
  readonly #tlsOrigins = new LRUCache<string, true>({ max: 256, ttl: 10_000 });
  readonly #dispatcher: Dispatcher;
  readonly #tls: TlsEdge;
  #http2: Http2Edge | undefined;

  constructor(dispatcher: Dispatcher, authority: Authority) {
    this.maxHeaderSize = dispatcher.options.maxHeaderSize;
    this.#dispatcher = dispatcher;
    this.#tls = new TlsEdge(dispatcher, authority);
  }

  /** Serves a socket as accepted, or again for what its tunnel or its TLS holds. */
  serve(socket: Socket, client: Client, presence: Presence): void {
    const { tunnel } = client;
    if (presence.state === 'gone') return;
    presence.dismiss = () => socket.destroy();
    // A tunnel may be for a protocol in which both sides are silent at first.
    if (tunnel) presence.hold();
    else presence.awaitHead();
    const origin = tunnel ? `${tunnel.port} ${tunnel.host}` : '';
    awaitFirstBytes(socket, {
      maxHeaderSize: this.maxHeaderSize,
      dial: tunnel && (() => this.#dispatcher.dial(tunnel)),
      expectsTls: () => !tunnel?.ssl && this.#tlsOrigins.has(origin),
      begun: () => presence.awaitHead(),
      done: (opening, early) => {
        presence.awaitHead();
        if (opening.kind === 'tls') this.#tlsOrigins.set(origin, true);
        if (opening.kind === 'tls') this.#serveTls(socket, client, presence, opening.hello);
        else if (opening.kind === 'http2') this.#serveHttp2(socket, client, presence);
        else if (opening.kind === 'http1') this.#serveHttp1(socket, client, presence, opening.target);
        else if (opening.kind === 'socks') this.#serveSocks(socket, client, presence);
        else if (!tunnel) this.#serveHttp1(socket, client, presence);
        else this.#relay(socket, client, presence, tunnel, early).note(PROXY, NOT_HTTP, 'tunnel');
      },
    });
  }

  handle(incoming: Incoming, presence: Presence): void {
    const target = this.#dispatcher.handle(incoming);
    const socket = target && incoming.reply.detach?.(established());
    if (socket) this.#serveTunnel(socket, incoming.client, presence, target);
  }

  async close(): Promise<void> {
    await this.#http2?.close();
  }

  /** Serves the inside of a tunnel that CONNECT or SOCKS has opened. */
  #serveTunnel(socket: Socket, client: Client, presence: Presence, { host, port }: SocksTarget): void {
    const tunnel: OriginRoute = { ssl: false, host, port, remote: client.remote };
    const peer = { address: client.peer.address, port: client.peer.port };
    const serve = (): void => this.serve(socket, { ...client, peer, tunnel }, presence);
    // A site file that was just saved may decide whether the tunnel is decrypted.
    const held = heldUntil(host, port);
    if (held) void held.then(serve);
    else serve();
  }

  #serveSocks(socket: Socket, client: Client, presence: Presence): void {
    const { access, hooks } = this.#dispatcher;
    const { address } = client.peer;
    serveSocks(socket, socksHandshake(access, access.admits(address)), (outcome) => {
      if (typeof outcome !== 'string') return this.#serveTunnel(socket, { ...client, socks: true }, presence, outcome);
      // SOCKS has no room for words, so the reason goes to the log.
      hooks.report?.('warn', `A SOCKS client at ${address} was refused: ${outcome}.`);
    });
  }

  #serveHttp1(socket: Socket, client: Client, presence: Presence, target = '/'): void {
    const { tunnel } = client;
    // PHP's streams repeat an earlier host's name in the TLS hello. Where CONNECT and the URL agree, they are right.
    if (tunnel?.via && !isOriginForm(target) && !leadsBeyond(target, { ...tunnel, host: tunnel.via }))
      this.#serveHttp1(socket, { ...client, tunnel: { ...tunnel, host: tunnel.via, via: undefined } }, presence);
    else if (tunnel && leadsBeyond(target, tunnel) && !this.#dispatcher.isOwn(tunnel, client))
      this.#relay(socket, client, presence, tunnel).note(PROXY, OTHER_PROXY, 'tunnel');
    else new Http1Connection(socket, client, this, presence);
  }

  #serveHttp2(socket: Socket, client: Client, presence: Presence): void {
    const { tunnel } = client;
    const inner = tunnel && !tunnel.ssl ? { ...client, tunnel: { ...tunnel, cleartextHttp2: true } } : client;
    this.#http2 ??= new Http2Edge(this);
    this.#http2.serve(socket, inner, presence);
  }

  #serveTls(socket: Socket, client: Client, presence: Presence, hello: ClientHello): void {
    const dispatcher = this.#dispatcher;
    const { servername, protocols } = hello;
    const name = servername === undefined ? undefined : normalHost(servername);
    const { tunnel } = client;
    // A client may connect to one name or address and ask it for another host.
    const named = tunnel && name && name !== tunnel.host ? { ...tunnel, host: name, via: tunnel.host } : tunnel;
    const route = named ?? (name === undefined ? undefined : dispatcher.routeOfName(client, name));
    const decrypt = (): void =>
      this.#tls.decrypt({ socket, client, presence, hello, name, route }, (secure, inner) => {
        if (secure.alpnProtocol === 'h2') this.#serveHttp2(secure, inner, presence);
        else if (secure.alpnProtocol) new Http1Connection(secure, inner, this, presence);
        else this.serve(secure, inner, presence);
      });
    const relay = (to: OriginRoute): RecordWriter =>
      this.#relay(socket, client, presence, to, dispatcher.dial(to, hello.random), 'https');
    const isHttp = protocols.length === 0 || protocols.some((each) => HTTP_PROTOCOLS.includes(each));
    const reason = route && (isHttp ? dispatcher.reasonToPass(route) : OTHER_TLS);
    const refused = route && !reason && this.#tls.refusers?.reasonToPass(client, hello, route.host);
    if (route && reason) relay(route).note(PROXY, reason, 'tunnel');
    else if (!refused || dispatcher.isOwn(route, client)) decrypt();
    else {
      void refused.then((why) => {
        if (socket.destroyed) return;
        if (why) relay(route).note(PROXY, why, 'tunnelled', 'warning');
        else decrypt();
      });
    }
  }

  /** Relays a client's bytes to the origin and back without reading them. The caller notes why on the record. */
  #relay(
    socket: Socket,
    client: Client,
    presence: Presence,
    route: OriginRoute,
    dialling: Promise<Connection> = this.#dispatcher.dial(route),
    scheme: 'https' | 'tcp' = 'tcp',
  ): RecordWriter {
    const recording = this.#dispatcher.recordTunnel(client, route, scheme);
    presence.hold();
    dialling.then(
      ({ socket: origin, peer, times }) => {
        recording.connected(peer, times);
        recording.responded(established());
        splice(socket, origin, () => recording.finish());
        relayBytes(socket, origin, recording.record);
      },
      (error: unknown) => {
        recording.finish(explain(error, route));
        socket.destroy();
      },
    );
    return recording;
  }
}

function established(): ResponseHead {
  return { status: 200, statusText: 'Connection Established', httpVersion: '1.1', headers: [] };
}
