import type { X509Certificate } from 'node:crypto';
import net, { type AddressInfo, type Socket } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import { ExplainedError } from '../../http/explained-error.ts';
import { type HostMap, listedHosts, valuesByHost } from '../../http/host-pattern.ts';
import { type Destination, hostAndPort, isLocalhostName, isLoopback, normalHost } from '../../http/hosts.ts';
import { codeOf, UsageError } from '../../text/errors.ts';
import type { Peer } from '../../traffic/record.ts';
import { noop } from '../../transport/body.ts';
import { MAX_TIME, type NetworkOptions } from '../../transport/options.ts';
import type { Connection, DialTimes, OriginRoute } from '../types.ts';
import { AddressSpaces, isLocal } from './address-spaces.ts';
import type { Connect } from './download.ts';
import { type DialStage, explain, explainDial, loopError, systemError, UNREACHED } from './failures.ts';
import { connectToAny } from './happy-eyeballs.ts';
import { lookUp } from './lookup.ts';
import { reachesListener } from './own-address.ts';
import type { ParentProxy, Way } from './parent.ts';
import { Parents, type Scheme } from './parents.ts';
import { Trust } from './trust.ts';

const LOOPBACK = ['127.0.0.1', '::1'];
const HTTP1 = ['http/1.1'];
/** In milliseconds: how long a request waits to learn its page's address. */
const LOOKUP_PATIENCE = 1000;

function checkAddress([host, text]: [string, string]): [string, string] {
  const address = normalHost(text);
  if (address && (net.isIP(address) || isLocalhostName(address))) return [host, address];
  throw new UsageError(`--resolve: "${text}" is not an IP address. Write it as in ${host}=127.0.0.1.`);
}

/** What a dial is asked for. */
interface Call {
  readonly route: OriginRoute;
  /** Which of the shell's proxies applies. */
  readonly scheme: Scheme;
  readonly protocols: string[];
  readonly mayRelay: boolean;
}

/** One dial in progress. */
interface Dial extends Call {
  readonly parent: Way;
  readonly signal: AbortSignal;
  readonly times: DialTimes;
  stage: DialStage;
  /** The parent that is being reached, or asked for a tunnel. */
  awaitedParent?: ParentProxy | undefined;
  /** The outermost socket so far. */
  socket?: Socket;
}

/** Opens connections to origins: names, the parent proxy and TLS. */
export class Dialer {
  /** Where the proxy itself listens, so that it never connects there. */
  listener: AddressInfo | undefined;
  /** Called before file descriptors are needed. */
  makeRoom: () => void = noop;
  warn: (message: string) => void = (message) => process.emitWarning(message, 'Mumpsimus');
  readonly trust: Trust;
  readonly spaces = new AddressSpaces();
  readonly hasParent: boolean;
  readonly #addresses: HostMap<string>;
  readonly #http1Only: HostMap<true>;
  readonly parents: Parents;
  readonly #timeout: number;
  readonly #dialling = new Set<AbortController>();
  /** How often `close` was called. A dial that began before the last time goes no further. */
  #closings = 0;

  constructor(options: NetworkOptions, timeout: number) {
    this.trust = new Trust(options);
    this.#addresses = valuesByHost('--resolve', Object.entries(options.resolve ?? {}).map(checkAddress));
    this.#http1Only = listedHosts('--http1-only', options.http1Only);
    const direct: Connect = (route, signal) =>
      this.#dial({ route, scheme: 'http', protocols: HTTP1, mayRelay: false }, undefined, signal);
    this.parents = new Parents(options, direct, (message) => this.warn(message));
    this.hasParent = Boolean(options.upstreamProxy ?? options.shellProxy?.http ?? options.shellProxy?.https);
    this.#timeout = timeout || MAX_TIME;
  }

  /**
   * With `route.ssl`, it offers `protocols` by ALPN. With `mayRelay`, the connection may end at a parent that takes
   * requests in absolute form, since many allow no tunnel to port 80.
   */
  dial(route: OriginRoute, protocols: string[], mayRelay = false, cancel?: AbortSignal): Promise<Connection> {
    const offered = protocols.length > 0 && this.#http1Only.best(route.host, route.port) ? HTTP1 : protocols;
    return this.#tryEachWay({ route, scheme: route.ssl ? 'https' : 'http', protocols: offered, mayRelay }, cancel);
  }

  /** Connects for bytes that are relayed as they are. They are mostly TLS, which is the business of `https_proxy`. */
  dialTunnel(route: OriginRoute): Promise<Connection> {
    return this.#tryEachWay({ route, scheme: 'https', protocols: [], mayRelay: false });
  }

  /** Whether the route is known to lead to this machine or its network, without a lookup. */
  isLocal(route: OriginRoute): boolean {
    return isLocal(this.#nameOf(route));
  }

  /** An origin that has not been connected to is looked up. A name that only the parent knows counts as public. */
  isPublic(origin: Destination): boolean | Promise<boolean> {
    const known = this.spaces.isPublic(origin);
    if (known !== undefined) return known;
    const name = this.#nameOf(origin);
    if (net.isIP(name) || isLocalhostName(name)) return !isLocal(name);
    const found = lookUp(name).then(
      (all) => !all.every(isLocal),
      () => this.hasParent,
    );
    const slow = sleep(LOOKUP_PATIENCE, true, { ref: false });
    return Promise.race([found, slow]).then((isPublic) => {
      this.spaces.learn(origin, isPublic);
      return isPublic;
    });
  }

  close(): void {
    this.#closings++;
    for (const controller of this.#dialling) controller.abort();
  }

  async #tryEachWay(call: Call, cancel?: AbortSignal): Promise<Connection> {
    const { scheme, route } = call;
    const closings = this.#closings;
    const ways = await this.parents.waysTo(scheme, route, this.#nameOf(route));
    let failure: unknown = new Error('the dial was cancelled');
    for (const way of ways) {
      if (cancel?.aborted || this.#closings !== closings) break;
      try {
        return await this.#dial(call, way, cancel);
      } catch (error) {
        failure = error;
        if (!UNREACHED.test(codeOf(error) ?? '')) break;
        if (way && !cancel?.aborted) this.parents.unreachable(way);
      }
    }
    throw failure;
  }

  async #dial(call: Call, parent: Way, cancel?: AbortSignal): Promise<Connection> {
    const { route, scheme } = call;
    const controller = new AbortController();
    const { signal } = controller;
    const dial: Dial = { ...call, parent, signal, times: {}, stage: 'lookup' };
    const abort = (): void => controller.abort();
    const timer = setTimeout(abort, this.#timeout);
    const timedOut = new Promise<never>((_, reject) =>
      signal.addEventListener('abort', () => reject(systemError('ETIMEDOUT', 'timed out'))),
    );
    cancel?.addEventListener('abort', abort);
    this.#dialling.add(controller);
    try {
      return await Promise.race([timedOut, this.#open(dial)]);
    } catch (error) {
      dial.socket?.destroy();
      if (dial.awaitedParent && signal.aborted) throw dial.awaitedParent.silence(route);
      throw explainDial(error, route, dial.stage, this.parents.unusedVariable(scheme, route, this.listener));
    } finally {
      clearTimeout(timer);
      this.#dialling.delete(controller);
    }
  }

  #nameOf(route: OriginRoute): string {
    const name = route.via ?? route.host;
    return this.#addresses.best(name, route.port) ?? name;
  }

  async #open(dial: Dial): Promise<Connection> {
    const { route, parent, times } = dial;
    const name = this.#nameOf(route);
    const isPlain = !route.ssl && !route.cleartextHttp2 && name === route.host;
    const relay = dial.mayRelay && isPlain && !parent?.socks ? parent : undefined;
    if (route.remote && isLoopback(name)) throw forbidden(route);
    const peer: Peer = { address: name, port: route.port };
    const reachOrigin = async (): Promise<Socket> => {
      dial.awaitedParent = parent;
      const socket = parent ? await this.#reachParent(parent, dial) : await this.#connect(route, dial);
      dial.socket = socket;
      peer.address = socket.remoteAddress ?? name;
      peer.port = socket.remotePort ?? route.port;
      dial.stage = 'connect';
      if (parent && !relay) await parent.tunnel(socket, name, route.port);
      dial.awaitedParent = undefined;
      times.connect = performance.now();
      dial.stage = 'handshake';
      return socket;
    };
    const fetchIssuer = this.#fetchIssuer.bind(this, dial);
    const secured =
      route.ssl && (await this.trust.secure(route, dial.protocols, reachOrigin, dial.signal, fetchIssuer));
    const socket = secured ? secured.socket : await reachOrigin();
    if (secured) {
      times.tls = performance.now();
      peer.tls = secured.facts;
    }
    const local = isLocal(parent ? name : peer.address);
    if (!parent) this.spaces.learn(route, !local, route.ssl);
    return { socket, peer, times, local, relay };
  }

  async #reachParent({ address, source }: ParentProxy, dial: Dial): Promise<Socket> {
    try {
      const connect = (): Promise<Socket> => this.#connect(address, dial);
      // No missing intermediate is fetched, since the way to it would lead through this parent.
      return address.ssl ? (await this.trust.secure(address, HTTP1, connect, dial.signal)).socket : await connect();
    } catch (error) {
      const { status, code, message } = explain(error, address);
      const remedy = `Check ${source}. For a parent with a certificate of its own, see --upstream-ca.`;
      throw new ExplainedError(status, code, `The parent proxy cannot be reached. ${message}`, remedy);
    }
  }

  async #connect(route: OriginRoute, dial: Dial): Promise<Socket> {
    const { port } = route;
    const name = this.#nameOf(route);
    dial.stage = 'lookup';
    this.makeRoom();
    const found = net.isIP(name) ? [name] : isLocalhostName(name) ? LOOPBACK : await lookUp(name);
    dial.signal.throwIfAborted();
    dial.times.dns = performance.now();
    if (route.remote && found.some(isLoopback)) throw forbidden(route);
    if (found.some((address) => reachesListener(this.listener, address, port)))
      throw loopError(`${hostAndPort(route.host, port)} is this proxy itself, so the request would loop.`);
    dial.stage = 'connect';
    dial.socket = await connectToAny(found, port, dial.signal);
    return dial.socket;
  }

  /** They pass the same guards as the request that needs it. TLS could need another intermediate, and so on. */
  async #fetchIssuer({ route, signal }: Dial, known: X509Certificate[]): Promise<X509Certificate | undefined> {
    const { remote } = route;
    const connect: Connect = (to, cancel) =>
      to.ssl ? Promise.reject(new Error('not an http URL')) : this.dial({ ...to, remote }, [], true, cancel);
    return (await import('./missing-issuer.ts')).fetchMissingIssuer(known, connect, signal);
  }
}

function forbidden({ host, port }: Destination): ExplainedError {
  const message = `${hostAndPort(host, port)} is on the loopback of the proxy's machine, which other machines may not reach.`;
  const remedy = 'Send the request there from a site file, with mapRemote.';
  return new ExplainedError(403, 'LOOPBACK_FORBIDDEN', message, remedy);
}
