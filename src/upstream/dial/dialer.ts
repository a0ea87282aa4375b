import type { LookupAddress } from 'node:dns';
import { lookup } from 'node:dns/promises';
import { once } from 'node:events';
import net, { type AddressInfo, type LookupFunction, type Socket } from 'node:net';
import tls, { type TLSSocket } from 'node:tls';
import { noop } from '../../http/body.ts';
import { ExplainedError } from '../../http/explained-error.ts';
import { valuesByHost } from '../../http/host-option.ts';
import type { HostMap } from '../../http/host-pattern.ts';
import { type Destination, hostAndPort, isLocalhostName, isLoopback, normalHost } from '../../http/hosts.ts';
import type { NetworkOptions } from '../../http/options.ts';
import { UsageError } from '../../text/errors.ts';
import { closeWhenDamaged } from '../../tls/damage.ts';
import type { Peer } from '../../traffic/record.ts';
import type { Connection, DialTimes, OriginRoute } from '../types.ts';
import { explain, systemError } from './failures.ts';
import { reachesListener } from './own-address.ts';
import { ParentProxy } from './parent.ts';
import { logKeys, tlsFactsOf } from './tls-facts.ts';
import { Trust } from './trust.ts';

const LOOPBACK: LookupAddress[] = [
  { address: '127.0.0.1', family: 4 },
  { address: '::1', family: 6 },
];

/** Node gives up on an address for good when it tries the next, and its default of 250 ms is short of a far origin. */
const ADDRESS_PATIENCE = 2000;

function checkAddress([host, text]: [string, string]): [string, string] {
  const address = normalHost(text);
  if (address && (net.isIP(address) || isLocalhostName(address))) return [host, address];
  throw new UsageError(`--resolve: "${text}" is not an IP address. Write it as in ${host}=127.0.0.1.`);
}

/** One dial in progress. */
interface Attempt {
  times: DialTimes;
  signal: AbortSignal;
  /** The outermost socket so far. */
  socket?: Socket;
}

/** Opens connections to origins: names, the parent proxy and TLS. */
export class Dialer {
  /** Where the proxy itself listens, so that it never connects there. */
  listener: AddressInfo | undefined;
  opened = 0;
  readonly #trust: Trust;
  readonly #addresses: HostMap<string>;
  readonly #parent: ParentProxy | undefined;
  readonly #timeout: number;
  readonly #dialling = new Set<AbortController>();

  constructor(options: NetworkOptions, timeout: number) {
    this.#trust = new Trust(options);
    this.#addresses = valuesByHost('--resolve', Object.entries(options.resolve ?? {}).map(checkAddress));
    this.#parent = options.upstreamProxy ? new ParentProxy(options.upstreamProxy) : undefined;
    this.#timeout = timeout;
  }

  /** The parent that takes this route's requests in absolute form, without a tunnel. Many allow no tunnel to port 80. */
  relayFor(route: OriginRoute): ParentProxy | undefined {
    const parent = this.#parent;
    const plain = !route.ssl && !route.cleartextHttp2 && this.#nameOf(route) === route.host;
    return plain && parent && !parent.socks && parent.serves(route) ? parent : undefined;
  }

  /** Connects to the origin, or only to `relay`. With `route.ssl`, it offers `protocols` by ALPN. */
  async dial(route: OriginRoute, protocols: string[], relay?: ParentProxy): Promise<Connection> {
    const controller = new AbortController();
    const attempt: Attempt = { times: {}, signal: controller.signal };
    const timer = this.#timeout > 0 ? setTimeout(() => controller.abort(), this.#timeout) : undefined;
    const timedOut = once(controller.signal, 'abort').then(() => Promise.reject(systemError('ETIMEDOUT', 'timed out')));
    this.#dialling.add(controller);
    try {
      const connection = await Promise.race([this.#open(route, protocols, relay, attempt), timedOut]);
      this.opened++;
      return connection;
    } catch (error) {
      attempt.socket?.destroy();
      throw explain(error, route);
    } finally {
      clearTimeout(timer);
      this.#dialling.delete(controller);
    }
  }

  close(): void {
    for (const controller of this.#dialling) controller.abort();
  }

  #nameOf(route: OriginRoute): string {
    const name = route.via ?? route.host;
    return this.#addresses.best(name, route.port) ?? name;
  }

  async #open(
    route: OriginRoute,
    protocols: string[],
    relay: ParentProxy | undefined,
    attempt: Attempt,
  ): Promise<Connection> {
    const name = this.#nameOf(route);
    const parent = this.#parent?.serves(route) ? this.#parent : undefined;
    if (route.remote && isLoopback(name)) throw forbidden(route);
    let socket = parent ? await this.#reach(parent, attempt) : await this.#connect(name, route, attempt);
    const peer: Peer = { address: socket.remoteAddress ?? name, port: socket.remotePort ?? route.port };
    if (parent && !relay) await parent.tunnel(socket, name, route.port);
    attempt.times.connect = performance.now();
    if (route.ssl) {
      const secure = await this.#secure(socket, route, protocols, attempt);
      attempt.times.tls = performance.now();
      peer.tls = tlsFactsOf(secure, net.isIP(route.host) ? undefined : route.host);
      socket = secure;
    }
    return { socket, peer, times: attempt.times };
  }

  async #reach({ address }: ParentProxy, attempt: Attempt): Promise<Socket> {
    try {
      const socket = await this.#connect(this.#nameOf(address), address, attempt);
      return address.ssl ? await this.#secure(socket, address, ['http/1.1'], attempt) : socket;
    } catch (error) {
      const { status, code, message } = explain(error, address);
      const remedy = 'Check --upstream-proxy. For a parent with a certificate of its own, see --upstream-ca.';
      throw new ExplainedError(status, code, `The parent proxy cannot be reached. ${message}`, remedy);
    }
  }

  async #connect(name: string, route: OriginRoute, attempt: Attempt): Promise<Socket> {
    const { port } = route;
    const family = net.isIP(name);
    const found = family
      ? [{ address: name, family }]
      : isLocalhostName(name)
        ? LOOPBACK
        : await lookup(name, { all: true });
    attempt.signal.throwIfAborted();
    attempt.times.dns = performance.now();
    if (route.remote && found.some(({ address }) => isLoopback(address))) throw forbidden(route);
    if (found.some(({ address }) => reachesListener(this.listener, address, port))) {
      const remedy = 'Check --reverse, --resolve, --upstream-proxy and the site files for this port.';
      throw new ExplainedError(
        508,
        'LOOP',
        `${hostAndPort(route.host, port)} is this proxy itself, so the request would loop.`,
        remedy,
      );
    }
    const known: LookupFunction = (_name, _options, done) => done(null, found);
    const choice = { lookup: known, autoSelectFamily: true, autoSelectFamilyAttemptTimeout: ADDRESS_PATIENCE };
    attempt.socket = net.connect({ host: name, port, noDelay: true, ...choice }).on('error', noop);
    await once(attempt.socket, 'connect');
    return attempt.socket;
  }

  async #secure(
    socket: Socket,
    { host, port }: Destination,
    protocols: string[],
    attempt: Attempt,
  ): Promise<TLSSocket> {
    const servername = net.isIP(host) ? undefined : host;
    const secure = tls.connect({
      socket,
      host,
      servername,
      ALPNProtocols: protocols,
      ...this.#trust.optionsFor(host, port),
    });
    attempt.socket = secure.on('error', noop);
    logKeys(secure);
    await once(secure, 'secureConnect');
    closeWhenDamaged(secure);
    return secure;
  }
}

function forbidden({ host, port }: Destination): ExplainedError {
  const message = `${hostAndPort(host, port)} is on the loopback of the proxy's machine, which other machines may not reach.`;
  return new ExplainedError(
    403,
    'LOOPBACK_FORBIDDEN',
    message,
    'Send the request there from a site file, with mapRemote.',
  );
}
