import type { Socket } from 'node:net';
import { TLSSocket } from 'node:tls';
import { LRUCache } from 'lru-cache';
import type { Client } from '../exchange/client.ts';
import { asError, codeOf } from '../text/errors.ts';
import type { Authority } from '../tls/authority.ts';
import type { ClientHello } from '../tls/client-hello.ts';
import { closeWhenDamaged } from '../tls/damage.ts';
import type { Failure } from '../traffic/record.ts';
import { noop } from '../transport/body.ts';
import { logKeys, tlsFactsOf } from '../upstream/dial/tls-facts.ts';
import type { OriginRoute } from '../upstream/types.ts';
import { localHostOf } from './addressing.ts';
import type { Dispatcher } from './dispatcher.ts';
import { handshakeFailure, REJECTED, type TlsError } from './handshake-failures.ts';
import type { Presence } from './presence.ts';
import { Refusers, type Verdict } from './refusers.ts';
import { holdSpare } from './spares.ts';

export const HTTP_PROTOCOLS = ['h2', 'http/1.1', 'http/1.0'];
/** In milliseconds: how long a finished handshake vouches for its siblings. */
const RECENT = 10_000;
const AT_ONCE = 1000;

/** A client that has sent its hello. */
interface Handshake {
  socket: Socket;
  client: Client;
  presence: Presence;
  hello: ClientHello;
  /** The host that the hello names. */
  name: string | undefined;
  /** Where the client means to go, if that is known. */
  route: OriginRoute | undefined;
}

type Secured = (socket: TLSSocket, client: Client) => void;

/** A client that pins certificates finishes the handshake, and then closes at once without a byte. */
function judgeByUse(socket: TLSSocket, judged: (verdict: Verdict) => void): void {
  const judge = (): void => {
    clearTimeout(timer);
    socket.off('close', judge);
    if (socket.bytesRead > 0) judged('accepted');
    else if (socket.destroyed) judged('left');
  };
  const timer = setTimeout(judge, AT_ONCE).unref();
  socket.on('close', judge);
}

/** Ends a client's TLS. */
export class TlsEdge {
  readonly refusers: Refusers | undefined;
  readonly #dispatcher: Dispatcher;
  readonly #authority: Authority;
  /**
   * A browser opens several connections to a new host, and drops the spare ones once one of them speaks HTTP/2. That
   * looks just like a client that rejects our certificate without an alert. Its other handshakes tell the two apart.
   */
  readonly #siblings = new LRUCache<string, { unfinished: number; acceptedAt: number }>({ max: 256 });

  constructor(dispatcher: Dispatcher, authority: Authority) {
    this.#dispatcher = dispatcher;
    this.#authority = authority;
    if (dispatcher.options.tunnelRefusers) this.refusers = new Refusers();
  }

  decrypt(handshake: Handshake, secured: Secured): void {
    const { socket, client, hello, route } = handshake;
    const tunnel = client.tunnel && route && { ...route, ssl: true };
    const dialling = tunnel && this.#dispatcher.expect(tunnel, client, hello.protocols.includes('h2'));
    if (dialling) holdSpare(socket, dialling, () => this.#shakeHands(handshake, tunnel, secured));
    else this.#shakeHands(handshake, tunnel, secured);
  }

  #shakeHands(handshake: Handshake, tunnel: OriginRoute | undefined, secured: Secured): void {
    const { socket, client, presence, hello, name, route } = handshake;
    const dispatcher = this.#dispatcher;
    const host = route?.host ?? name ?? localHostOf(socket);
    const origin = { ssl: true, host, port: tunnel?.port ?? socket.localPort ?? 443 };
    const failed = (failure: Failure): void => dispatcher.recordTunnel(client, origin, 'https').finish(failure);
    const judged = (verdict: Verdict): void => void this.refusers?.learn(client, hello, host, verdict);
    let secure: TLSSocket;
    try {
      const secureContext = this.#authority.contextFor(host, {
        // Asking for another curve costs a round trip, which is only worth it on this machine.
        quickCurves: hello.quickCurve && !client.remote,
        rsa: hello.needsRsa,
        oldTls: hello.oldTls && dispatcher.upstream.dialer.trust.isInsecure(origin),
      });
      secure = new TLSSocket(socket, { isServer: true, secureContext, ALPNProtocols: HTTP_PROTOCOLS });
    } catch (error) {
      failed({
        code: 'NO_CERTIFICATE',
        message: `No certificate could be made for ${host}: ${asError(error).message}`,
      });
      socket.destroy();
      return;
    }
    // Programs on one machine share an address, but seldom their cipher suites.
    const key = `${client.peer.address} ${host} ${hello.suites}`;
    const siblings = this.#siblings.get(key) ?? { unfinished: 0, acceptedAt: Number.NEGATIVE_INFINITY };
    this.#siblings.set(key, siblings);
    siblings.unfinished++;
    let error: TlsError | undefined;
    let late = false;
    const onError = (thrown: Error): void => {
      error ??= thrown;
    };
    const onEnd = (): TLSSocket => secure.destroy();
    const onClose = (): void => {
      const mayBeSpare = --siblings.unfinished > 0 || performance.now() - siblings.acceptedAt < RECENT;
      if (mayBeSpare && !late && !error?.reason) return;
      const lacksCaAlgorithm = hello.needsRsa && !this.#authority.signsWithRsa;
      const failure = handshakeFailure(host, error, { late, lacksCaAlgorithm });
      failed(failure);
      if (failure.code === REJECTED)
        judged(!error?.reason ? 'left' : /UNKNOWN_CA/.test(codeOf(error) ?? '') ? 'unknown-ca' : 'refused');
    };
    presence.dismiss = () => {
      late = true;
      secure.destroy();
    };
    logKeys(secure);
    secure.on('error', onError).on('end', onEnd).on('close', onClose);
    secure.once('secure', () => {
      secure.on('error', noop).off('error', onError).off('end', onEnd).off('close', onClose);
      siblings.unfinished--;
      siblings.acceptedAt = performance.now();
      closeWhenDamaged(secure);
      if (this.refusers) judgeByUse(secure, judged);
      // With a spread, each connection's peer would get a hidden class of its own, and be slow to read.
      const peer = { address: client.peer.address, port: client.peer.port, tls: tlsFactsOf(secure, name) };
      secured(secure, { ...client, peer, tunnel });
    });
  }
}
