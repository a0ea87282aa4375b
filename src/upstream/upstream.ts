import type { Socket } from 'node:net';
import { headerValue } from '../http/headers.ts';
import type { Limits, NetworkOptions, PoolOptions } from '../http/options.ts';
import { Dialer } from './dial/dialer.ts';
import { OriginPool, type PoolContext } from './origin-pool.ts';
import type { PoolStatus } from './status.ts';
import type { OriginRequest, OriginRoute, ResponseReceiver } from './types.ts';
import { UpstreamRequest } from './upstream-request.ts';

/** These schemes log a connection in, not a request (RFC 4559, section 6). */
const CONNECTION_LOGIN = /^(?:NTLM|Negotiate)\b/i;

function keyOf({ ssl, host, port, via, remote, cleartextHttp2 }: OriginRoute): string {
  return `${ssl ? 's' : cleartextHttp2 ? '2' : '1'}${remote ? 'r' : 'l'}${port} ${host} ${via ?? ''}`;
}

/** The way to every origin, over HTTP/1 or HTTP/2. */
export class Upstream {
  readonly dialer: Dialer;
  readonly #context: PoolContext;
  readonly #shared = new Map<string, OriginPool>();
  /** The connections on which a client has logged in. No other client's request ever sees them. */
  readonly #pinned = new Map<Socket, Map<string, OriginPool>>();
  readonly #counts = { requests: 0, reused: 0, retried: 0 };

  constructor(options: NetworkOptions & Limits & PoolOptions) {
    this.dialer = new Dialer(options, options.connectTimeout);
    const count = (reused: boolean): void => {
      this.#counts.requests++;
      if (reused) this.#counts.reused++;
    };
    this.#context = { dialer: this.dialer, options, count };
  }

  /** Sends a request once. Only an idempotent one is sent again, once, when its connection turns out stale. */
  send(request: OriginRequest, receiver: ResponseReceiver): UpstreamRequest {
    const upstreamRequest = new UpstreamRequest(request, receiver, this.#retry);
    const { activeTimeout } = this.#context.options;
    if (activeTimeout > 0) upstreamRequest.limitSilence(activeTimeout);
    this.#poolFor(request).send(upstreamRequest);
    return upstreamRequest;
  }

  status(): PoolStatus {
    const origins = this.#pools().map((pool) => pool.status());
    const sum = (figure: 'active' | 'idle' | 'queued'): number =>
      origins.reduce((total, each) => total + each[figure], 0);
    return {
      active: sum('active'),
      idle: sum('idle'),
      queued: sum('queued'),
      opened: this.dialer.opened,
      ...this.#counts,
      origins,
    };
  }

  close(): void {
    this.dialer.close();
    for (const pool of this.#pools()) pool.close();
  }

  readonly #retry = (upstreamRequest: UpstreamRequest): void => {
    this.#counts.retried++;
    this.#poolFor(upstreamRequest.request).send(upstreamRequest);
  };

  #pools(): OriginPool[] {
    return [this.#shared, ...this.#pinned.values()].flatMap((pools) => [...pools.values()]);
  }

  #poolFor({ route, headers, upgrade, owner }: OriginRequest): OriginPool {
    const key = keyOf(route);
    const pinned = owner && this.#pinned.get(owner)?.get(key);
    if (pinned) return pinned;
    if (CONNECTION_LOGIN.test(headerValue(headers, 'authorization') ?? '') && owner)
      return this.#pin(owner, key, route);
    // An upgrade needs HTTP/1, and a tunnel through a parent proxy.
    if (upgrade) return this.#share(`${key} upgrade`, route, { connections: Number.POSITIVE_INFINITY, relayed: false });
    return this.#share(key, route);
  }

  #share(key: string, route: OriginRoute, only?: { connections: number; relayed: boolean }): OriginPool {
    const known = this.#shared.get(key);
    if (known) return known;
    const onEmpty = (): void => void (this.#shared.get(key) === pool && this.#shared.delete(key));
    const pool = new OriginPool(route, this.#context, onEmpty, only);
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
    const pool = new OriginPool(route, this.#context, () => {}, { connections: 1, relayed: true });
    pools.set(key, pool);
    return pool;
  }
}
