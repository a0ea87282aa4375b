import type { TLSSocket } from 'node:tls';
import { originOf } from '../http/hosts.ts';
import type { Limits, PoolOptions } from '../http/options.ts';
import type { Dialer } from './dial/dialer.ts';
import type { ParentProxy } from './dial/parent.ts';
import { Http1Attempt } from './http1/attempt.ts';
import { Http1Pool } from './http1/pool.ts';
import { openRequest } from './http1/request.ts';
import { ResponseReader } from './http1/response.ts';
import { Http2Attempt } from './http2/attempt.ts';
import { Http2Connection } from './http2/connection.ts';
import type { OriginStatus } from './status.ts';
import type { Connection, OriginRoute } from './types.ts';
import type { UpstreamRequest } from './upstream-request.ts';

export interface PoolContext {
  dialer: Dialer;
  options: Limits & PoolOptions;
  /** Counts a request that goes out. */
  count(reused: boolean): void;
}

/** Every connection to one origin. It learns the origin's HTTP version by ALPN, and queues what has to wait. */
export class OriginPool {
  readonly #route: OriginRoute;
  readonly #context: PoolContext;
  readonly #relay: ParentProxy | undefined;
  readonly #http1: Http1Pool;
  readonly #onEmpty: () => void;
  readonly #maxConnections: number;
  #http2: Http2Connection[] = [];
  #protocol: 'http/1.1' | 'h2' | undefined;
  #queue: UpstreamRequest[] = [];
  #http1Calls = 0;
  #dialling = false;

  /** `only` fixes the version to HTTP/1, with at most that many connections. */
  constructor(
    route: OriginRoute,
    context: PoolContext,
    onEmpty: () => void,
    only?: { connections: number; relayed: boolean },
  ) {
    const { dialer, options } = context;
    this.#route = route;
    this.#context = context;
    this.#onEmpty = onEmpty;
    this.#relay = only?.relayed === false ? undefined : dialer.relayFor(route);
    this.#maxConnections = only?.connections ?? (options.maxConnectionsPerHost || Number.POSITIVE_INFINITY);
    if (only || !route.ssl) this.#protocol = route.cleartextHttp2 && !only ? 'h2' : 'http/1.1';
    this.#http1 = new Http1Pool(options, () => dialer.dial(route, ['http/1.1'], this.#relay), this.#advance);
  }

  send(upstreamRequest: UpstreamRequest): void {
    if (this.#queue.length === 0 && this.#tryToSend(upstreamRequest)) return;
    this.#queue.push(upstreamRequest);
    this.#advance();
  }

  status(): OriginStatus {
    const busy = this.#http2.filter((link) => link.active > 0).length;
    return {
      origin: originOf(this.#route),
      protocol: this.#protocol ?? 'http/1.1',
      active: this.#http1.lines.size - this.#http1.idle + busy,
      idle: this.#http1.idle + this.#http2.length - busy,
      queued: this.#queue.filter((upstreamRequest) => !upstreamRequest.over).length,
    };
  }

  close(): void {
    this.#failQueue(new Error('the proxy is closing'));
    this.#http1.destroy();
    for (const link of this.#http2) link.destroy();
  }

  /** Sends what can be sent, and dials when the rest needs another connection. */
  readonly #advance = (): void => {
    if (this.#http2.some((link) => link.active === 0 && !link.usable))
      this.#http2 = this.#http2.filter((link) => link.active > 0 || link.usable);
    while (this.#queue.length > 0) {
      const upstreamRequest = this.#queue.shift() as UpstreamRequest;
      if (upstreamRequest.over || this.#tryToSend(upstreamRequest)) continue;
      this.#queue.unshift(upstreamRequest);
      if (this.#protocol !== 'http/1.1') this.#dial();
      return;
    }
    if (this.#http1Calls + this.#http1.lines.size + this.#http2.length === 0 && !this.#dialling) this.#onEmpty();
  };

  #tryToSend(upstreamRequest: UpstreamRequest): boolean {
    const link = this.#protocol === 'h2' ? this.#http2.find((each) => each.hasRoom) : undefined;
    if (!link && (this.#protocol !== 'http/1.1' || this.#http1Calls >= this.#maxConnections)) return false;
    try {
      upstreamRequest.call = link ? this.#callHttp2(link, upstreamRequest) : this.#callHttp1(upstreamRequest);
    } catch (error) {
      upstreamRequest.fail(error);
      process.nextTick(this.#advance);
    }
    return true;
  }

  #callHttp2(link: Http2Connection, upstreamRequest: UpstreamRequest): Http2Attempt {
    this.#context.count(link.uses > 0);
    return new Http2Attempt(link, upstreamRequest, this.#context.options.maxHeaderSize, this.#downgrade);
  }

  readonly #downgrade = (): void => {
    this.#protocol = 'http/1.1';
  };

  #callHttp1(upstreamRequest: UpstreamRequest): Http1Attempt {
    const outgoing = openRequest(this.#http1, upstreamRequest.request, this.#relay);
    this.#context.count(outgoing.reusedSocket);
    this.#http1Calls++;
    outgoing.on('close', this.#onHttp1Close);
    const reader = new ResponseReader(upstreamRequest, this.#context.options.maxHeaderSize, this.#relay);
    return new Http1Attempt(this.#http1, outgoing, upstreamRequest, reader);
  }

  readonly #onHttp1Close = (): void => {
    this.#http1Calls--;
    // The connection returns to the pool just after its request closes.
    if (this.#queue.length > 0 || this.#http1.lines.size === 0) process.nextTick(this.#advance);
  };

  #dial(): void {
    const usable = this.#http2.filter((link) => link.usable);
    if (this.#dialling || usable.length >= this.#maxConnections || usable.some((link) => !link.settled)) return;
    this.#dialling = true;
    this.#context.dialer
      .dial(this.#route, ['h2', 'http/1.1'])
      .then((connection) => this.#adopt(connection))
      .catch((error: unknown) => this.#failQueue(error))
      .finally(() => {
        this.#dialling = false;
        this.#advance();
      });
  }

  #adopt(connection: Connection): void {
    if (this.#route.cleartextHttp2 || (connection.socket as TLSSocket).alpnProtocol === 'h2') {
      this.#protocol = 'h2';
      this.#http2.push(new Http2Connection(connection, this.#context.options, this.#advance));
      this.#advance();
    } else {
      this.#protocol = 'http/1.1';
      this.#http1.offer(connection, this.#advance);
    }
  }

  #failQueue(error: unknown): void {
    const waiting = this.#queue;
    this.#queue = [];
    for (const upstreamRequest of waiting) upstreamRequest.fail(error);
  }
}
