import type { Socket } from 'node:net';
import { LRUCache } from 'lru-cache';
import { headerValue } from '../http/headers.ts';
import { noop } from '../transport/body.ts';
import type { Limits, PoolOptions, ProxyOptions } from '../transport/options.ts';
import { Dialer } from './dial/dialer.ts';
import { EarlyDials } from './early-dials.ts';
import { UnansweredTunnels } from './loops.ts';
import { NetworkWatch } from './network-watch.ts';
import { type Http1Only, OriginPool } from './origin-pool.ts';
import type { PoolFigures, PoolStatus } from './status.ts';
import type { Connection, OriginRequest, OriginRoute, PoolContext, Protocol, ResponseReceiver } from './types.ts';
import { UpstreamRequest } from './upstream-request.ts';

/** These schemes log a connection in, not a request (RFC 4559, section 6). */
const CONNECTION_LOGIN = /^(?:NTLM|Negotiate)\b/i;
const FOR_LOGINS: Http1Only = { connections: 1, relayed: true };
/** An upgrade needs HTTP/1, and a tunnel through a parent proxy. So does a Proxy-Authorization for the origin. */
const TUNNELLED: Http1Only = { connections: Number.POSITIVE_INFINITY, relayed: false };
const HOUR = 3_600_000;

function keyOf({ ssl, host, port, via, remote, mapped, cleartextHttp2 }: OriginRoute): string {
  return `${ssl ? 's' : cleartextHttp2 ? '2' : '1'}${remote ? 'r' : 'l'}${mapped ? 'm' : ''}${port} ${host} ${via ?? ''}`;
}

/** The way to every origin, over HTTP/1 or HTTP/2. */
export class Upstream {
  readonly dialer: Dialer;
  readonly #context: PoolContext;
  readonly #early: EarlyDials;
  readonly #shared = new Map<string, OriginPool>();
  /** The connections on which a client has logged in. No other client's request ever sees them. */
  readonly #pinned = new Map<Socket, Map<string, OriginPool>>();
  readonly #counts = { opened: 0, requests: 0, reused: 0, retried: 0 };
  readonly #network = new NetworkWatch((lost) => {
    this.#early.dropAll();
    this.dialer.parents.networkChanged();
    for (const pool of this.#pools()) pool.networkChanged(lost);
  });
  readonly #tunnels = new UnansweredTunnels();
  /** Whether a request can come back here although no rule has sent it elsewhere. */
  readonly #mayLoop: boolean;
  #closed = false;

  constructor(options: ProxyOptions & Limits & PoolOptions) {
    this.dialer = new Dialer(options, options.connectTimeout);
    this.#mayLoop = this.dialer.hasParent || options.transparent === true;
    const count = (reused: boolean): void => {
      this.#counts.requests++;
      if (reused) this.#counts.reused++;
    };
    const requiredProtocols = new LRUCache<string, Protocol>({ max: 1000, ttl: HOUR, updateAgeOnGet: true });
    const dial: PoolContext['dial'] = async (route, protocols, ...rest) => {
      const connection = await (this.#early.take(keyOf(route), protocols) ??
        this.dialer.dial(route, protocols, ...rest));
      this.#counts.opened++;
      return connection;
    };
    this.#early = new EarlyDials(this.dialer);
    this.#context = { dialer: this.dialer, dial, options, count, requiredProtocols };
  }

  /** Sends a request. `UpstreamRequest.fail` decides when it is sent again. */
  send(request: OriginRequest, receiver: ResponseReceiver): UpstreamRequest {
    const upstreamRequest = new UpstreamRequest(request, receiver, this.#resend);
    const { activeTimeout } = this.#context.options;
    if (activeTimeout > 0) upstreamRequest.limitSilence(activeTimeout);
    this.#closed = false;
    const { publicPage } = request;
    if (typeof publicPage === 'object') void publicPage.then((page) => this.#start(upstreamRequest, page));
    else this.#start(upstreamRequest, publicPage);
    return upstreamRequest;
  }

  /**
   * Starts to connect for a client that is about to ask, unless the origin has a connection already. Where another
   * client's connection has done so, and one HTTP/2 connection may serve both, it returns that dial.
   */
  expect(route: OriginRoute, speaksHttp2: boolean, owner: Socket): Promise<unknown> | undefined {
    const key = keyOf(route);
    if (this.#shared.has(key)) return undefined;
    const only = this.#context.requiredProtocols.get(key);
    this.#network.check();
    const protocols = (only ? only === 'h2' : speaksHttp2) ? ['h2', 'http/1.1'] : ['http/1.1'];
    const joined = this.#early.begin(key, route, protocols, owner);
    return speaksHttp2 ? joined : undefined;
  }

  /** Connects for bytes that are relayed as they are. `opening` tells apart tunnels that begin differently. */
  async tunnel(route: OriginRoute, opening = ''): Promise<Connection> {
    const opened = this.#mayLoop ? this.#tunnels.admit(route, opening) : noop;
    const connection = await this.dialer.dialTunnel(route);
    this.#counts.opened++;
    opened(connection.socket);
    return connection;
  }

  status(): PoolStatus {
    const origins = this.#pools().flatMap((pool) => pool.status());
    const sum = (figure: keyof PoolFigures): number => origins.reduce((total, each) => total + each[figure], 0);
    return {
      active: sum('active'),
      idle: sum('idle'),
      queued: sum('queued'),
      ...this.#counts,
      origins,
    };
  }

  /** Closes the connections that carry nothing, except those that hold a client's login. */
  closeIdle(): void {
    this.#early.dropAll();
    for (const pool of this.#shared.values()) pool.closeIdle();
  }

  close(): void {
    this.#closed = true;
    this.#network.stop();
    this.#early.dropAll();
    this.dialer.close();
    for (const pool of this.#pools()) pool.close();
    this.#shared.clear();
  }

  #start(upstreamRequest: UpstreamRequest, publicPage: string | undefined): void {
    const { request } = upstreamRequest;
    if (upstreamRequest.over || this.#closed) return;
    upstreamRequest.publicPage = publicPage;
    if (publicPage && upstreamRequest.refuses({ local: this.dialer.isLocal(request.route) })) return;
    this.#network.check();
    const pool = this.#poolFor(request);
    const loop = this.#mayLoop || request.route.mapped ? pool.checkForLoop(request) : undefined;
    if (loop) upstreamRequest.fail(loop);
    else pool.send(upstreamRequest);
  }

  readonly #resend = (upstreamRequest: UpstreamRequest): void => {
    if (this.#closed || upstreamRequest.request.owner?.destroyed) {
      upstreamRequest.fail(new Error("the client's connection is closing"));
      return;
    }
    this.#counts.retried++;
    this.#poolFor(upstreamRequest.request).send(upstreamRequest);
  };

  #pools(): OriginPool[] {
    return [this.#shared, ...this.#pinned.values()].flatMap((pools) => [...pools.values()]);
  }

  #poolFor({ route, headers, upgrade, owner }: OriginRequest): OriginPool {
    const key = keyOf(route);
    if (owner) {
      const pinned = this.#pinned.get(owner)?.get(key);
      if (pinned) return pinned;
      const login = headerValue(headers, 'authorization');
      if (login !== undefined && CONNECTION_LOGIN.test(login)) return this.#pin(owner, key, route);
    }
    const relayed = this.dialer.hasParent && !route.ssl && !route.cleartextHttp2;
    const tunnelled = upgrade || (relayed && headerValue(headers, 'proxy-authorization') !== undefined);
    return tunnelled ? this.#share(`${key} tunnelled`, route, TUNNELLED) : this.#share(key, route);
  }

  #share(key: string, route: OriginRoute, http1Only?: Http1Only): OriginPool {
    const known = this.#shared.get(key);
    if (known) return known;
    const onEmpty = (): void => {
      if (this.#shared.get(key) === pool) this.#shared.delete(key);
      if (this.#shared.size + this.#pinned.size + this.#early.size === 0) this.#network.stop();
    };
    const pool = new OriginPool(key, route, this.#context, onEmpty, http1Only);
    this.#shared.set(key, pool);
    return pool;
  }

  #pin(owner: Socket, key: string, route: OriginRoute): OriginPool {
    const pools = this.#pinned.get(owner) ?? new Map<string, OriginPool>();
    if (pools.size === 0 && !owner.closed) {
      this.#pinned.set(owner, pools);
      owner.once('close', () => {
        this.#pinned.delete(owner);
        for (const pool of pools.values()) pool.close();
      });
    }
    const pool = new OriginPool(key, route, this.#context, noop, FOR_LOGINS);
    pools.set(key, pool);
    return pool;
  }
}
