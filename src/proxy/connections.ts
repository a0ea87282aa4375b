import type { Socket } from 'node:net';
import { TLSSocket } from 'node:tls';
import type { Client } from '../exchange/client.ts';
import { noop } from '../http/body.ts';
import { normalHost, unmapped } from '../http/hosts.ts';
import { codeOf } from '../text/errors.ts';
import type { Authority } from '../tls/authority.ts';
import { closeWhenDamaged } from '../tls/damage.ts';
import type { Failure } from '../traffic/record.ts';
import type { TrafficStore } from '../traffic/store.ts';
import { logKeys, tlsFactsOf } from '../upstream/dial/tls-facts.ts';
import type { Connection, OriginRoute } from '../upstream/types.ts';
import { isOriginForm, leadsBeyond } from './addressing.ts';
import { awaitFirstBytes } from './first-bytes.ts';
import { Http1Connection, type Http1Host } from './http1-connection.ts';
import { Http2Edge } from './http2-edge.ts';
import type { SniffResult } from './sniff.ts';
import { recordTunnel, relayTunnel } from './tunnel.ts';

const HTTP_PROTOCOLS = ['h2', 'http/1.1', 'http/1.0'];

/** The decisions that a connection needs before any request is seen. */
export interface ConnectionHost extends Http1Host {
  readonly authority: Authority;
  /** Where a client that came without CONNECT means to go, when all that is known is the name in its TLS hello. */
  routeOfName(client: Client, servername: string): OriginRoute | undefined;
  /** Why TLS to this origin is left alone; undefined when it is to be decrypted. */
  reasonToPass(route: OriginRoute): string | undefined;
  /** Whether the route ends at this proxy. */
  isOwn(route: OriginRoute, client: Client): boolean;
  storeFor(route: OriginRoute): TrafficStore;
  dial(route: OriginRoute): Promise<Connection>;
}

function handshakeFailure(host: string, error: (Error & { reason?: string }) | undefined): Failure {
  const trust = `Have it trust the proxy's CA (see "mumpsimus ca"), or leave this host encrypted with --passthrough ${host}.`;
  if (/CERTIFICATE|UNKNOWN_CA/.test(codeOf(error) ?? '')) {
    return {
      code: 'CLIENT_REJECTED_CERTIFICATE',
      message: `The client rejected the proxy's certificate for ${host} (${error?.reason}).`,
      remedy: trust,
    };
  }
  if (error?.reason) {
    return {
      code: 'CLIENT_TLS_FAILED',
      message: `TLS with the client failed for ${host}: ${error.reason}.`,
      remedy: trust,
    };
  }
  const message = `The client left during the TLS handshake for ${host}, as some do when they reject a certificate.`;
  return { code: 'CLIENT_REJECTED_CERTIFICATE', message, remedy: trust };
}

/** Finds out what each client connection carries, ends TLS, and hands it to the edge for its protocol. */
export class Connections {
  readonly #host: ConnectionHost;
  #http2: Http2Edge | undefined;

  constructor(host: ConnectionHost) {
    this.#host = host;
  }

  /** Serves a socket as accepted, or again for what its tunnel or its TLS holds. */
  serve(socket: Socket, client: Client): void {
    const { tunnel } = client;
    awaitFirstBytes(socket, {
      maxHeaderSize: this.#host.maxHeaderSize,
      dial: tunnel && (() => this.#host.dial(tunnel)),
      done: (opening, early) => {
        if (opening.kind === 'tls') this.#serveTls(socket, client, opening);
        else if (opening.kind === 'http2') this.#serveHttp2(socket, client);
        else if (opening.kind === 'http1') this.#serveHttp1(socket, client, opening.target);
        else if (!tunnel) this.#serveHttp1(socket, client);
        else this.#relay(socket, client, tunnel, 'tcp', 'It holds no HTTP, so it is relayed as it is.', early);
      },
    });
  }

  async close(): Promise<void> {
    await this.#http2?.close();
  }

  #serveHttp1(socket: Socket, client: Client, target = '/'): void {
    const { tunnel } = client;
    // PHP's streams repeat an earlier host's name in the TLS hello. Where CONNECT and the URL agree, they are right.
    if (tunnel?.via && !isOriginForm(target) && !leadsBeyond(target, { ...tunnel, host: tunnel.via })) {
      this.#serveHttp1(socket, { ...client, tunnel: { ...tunnel, host: tunnel.via, via: undefined } });
      return;
    }
    if (tunnel && leadsBeyond(target, tunnel) && !this.#host.isOwn(tunnel, client))
      this.#relay(socket, client, tunnel, 'tcp', 'It leads to another proxy, so it is relayed as it is.');
    else new Http1Connection(socket, client, this.#host);
  }

  #serveHttp2(socket: Socket, client: Client): void {
    const { tunnel } = client;
    this.#http2 ??= new Http2Edge(this.#host);
    this.#http2.serve(
      socket,
      tunnel && !tunnel.ssl ? { ...client, tunnel: { ...tunnel, cleartextHttp2: true } } : client,
    );
  }

  #relay(
    socket: Socket,
    client: Client,
    route: OriginRoute,
    scheme: 'https' | 'tcp',
    why: string,
    early?: Promise<Connection>,
  ): void {
    const recording = recordTunnel(this.#host.storeFor(route), client, route, scheme);
    relayTunnel(socket, early ?? this.#host.dial(route), route, recording, why);
  }

  #serveTls(
    socket: Socket,
    client: Client,
    { servername, protocols, quickCurve }: SniffResult & { kind: 'tls' },
  ): void {
    const name = servername === undefined ? undefined : normalHost(servername);
    const { tunnel } = client;
    // A client may connect to one name or address and ask it for another host.
    const named = tunnel && name && name !== tunnel.host ? { ...tunnel, host: name, via: tunnel.host } : tunnel;
    const route = named ?? (name === undefined ? undefined : this.#host.routeOfName(client, name));
    const isHttp = protocols.length === 0 || protocols.some((each) => HTTP_PROTOCOLS.includes(each));
    const reason =
      route &&
      (isHttp ? this.#host.reasonToPass(route) : 'It is TLS for a protocol other than HTTP, so it is not decrypted.');
    if (route && reason) return void this.#relay(socket, client, route, 'https', reason);
    const host = route?.host ?? name ?? normalHost(unmapped(socket.localAddress ?? '')) ?? 'localhost';
    const inner = named ? { ...client, tunnel: { ...named, ssl: true } } : client;
    // Asking for another curve costs a round trip, which is only worth it on this machine.
    this.#decrypt(socket, inner, host, name, quickCurve && !client.remote);
  }

  #decrypt(socket: Socket, client: Client, host: string, servername: string | undefined, quickCurves: boolean): void {
    const port = client.tunnel?.port ?? socket.localPort ?? 443;
    const failed = (failure: Failure): void => {
      const route = { ssl: true, host, port };
      recordTunnel(this.#host.storeFor(route), client, route, 'https').finish(failure);
    };
    let secure: TLSSocket;
    try {
      secure = new TLSSocket(socket, {
        isServer: true,
        secureContext: this.#host.authority.contextFor(host, quickCurves),
        ALPNProtocols: HTTP_PROTOCOLS,
      });
    } catch (error) {
      failed({
        code: 'NO_CERTIFICATE',
        message: `No certificate could be made for ${host}: ${(error as Error).message}`,
      });
      return void socket.destroy();
    }
    let fault: Error | undefined;
    const onError = (error: Error): void => {
      fault ??= error;
    };
    const onEnd = (): void => void secure.destroy();
    const onClose = (): void => failed(handshakeFailure(host, fault));
    logKeys(secure);
    secure.on('error', onError).on('end', onEnd).on('close', onClose);
    secure.once('secure', () => {
      secure.on('error', noop).off('error', onError).off('end', onEnd).off('close', onClose);
      closeWhenDamaged(secure);
      const inner: Client = { ...client, peer: { ...client.peer, tls: tlsFactsOf(secure, servername) } };
      if (secure.alpnProtocol === 'h2') this.#serveHttp2(secure, inner);
      else if (secure.alpnProtocol) new Http1Connection(secure, inner, this.#host);
      else this.serve(secure, inner);
    });
  }
}
