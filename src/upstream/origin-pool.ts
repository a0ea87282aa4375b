import type { Socket } from 'node:net';
import type { ExplainedError } from '../http/explained-error.ts';
import { originOf } from '../http/hosts.ts';
import { ClientWindow } from './client-window.ts';
import { Http1Pool } from './http1/pool.ts';
import { Http2Pool } from './http2/pool.ts';
import { CROWD, markOnce } from './loops.ts';
import type { OriginStatus } from './status.ts';
import type { Connection, OriginRequest, OriginRoute, PoolContext, Protocol } from './types.ts';
import type { UpstreamRequest } from './upstream-request.ts';

/** For requests that only HTTP/1 can carry. */
export interface Http1Only {
  connections: number;
  /** Whether a parent proxy may take them in absolute form. */
  relayed: boolean;
}

/** Every connection to one origin. A request goes in its client's HTTP version, unless the origin lacks that. */
export class OriginPool {
  readonly #route: OriginRoute;
  readonly #context: PoolContext;
  readonly #onEmpty: () => void;
  readonly #http1: Http1Pool;
  readonly #http2: Http2Pool;
  readonly #windows = new Map<Socket, ClientWindow>();
  readonly #key: string;
  /** The one version that the origin is known to take. */
  #only: Protocol | undefined;
  #loopMark: string | undefined;

  constructor(key: string, route: OriginRoute, context: PoolContext, onEmpty: () => void, http1Only?: Http1Only) {
    const { options, requiredProtocols } = context;
    const onShrunk = (): void => this.#onShrunk();
    this.#key = key;
    this.#route = route;
    this.#context = context;
    this.#onEmpty = onEmpty;
    if (http1Only || !(route.ssl || route.cleartextHttp2)) this.#only = 'http/1.1';
    else this.#only = requiredProtocols.get(key) ?? (route.ssl ? undefined : 'h2');
    this.#http1 = new Http1Pool(route, context, {
      maxConnections: http1Only?.connections ?? (options.maxConnectionsPerHost || Number.POSITIVE_INFINITY),
      mayRelay: http1Only?.relayed !== false,
      onOnlyHttp2: route.ssl && !http1Only ? () => this.#require('h2') : undefined,
      onShrunk,
    });
    this.#http2 = new Http2Pool(route, context, {
      onHttp1: (connection, waiting) => this.#fallBack(connection, waiting),
      onHttp1Required: () => this.#require('http/1.1'),
      onShrunk,
    });
  }

  send(upstreamRequest: UpstreamRequest): void {
    const { httpVersion = '2.0', owner } = upstreamRequest.request;
    const wantsHttp2 = httpVersion === '2.0';
    if (this.#only ? this.#only === 'h2' : wantsHttp2) this.#http2.send(upstreamRequest);
    // One that is sent again may have its place in the window already.
    else if (wantsHttp2 && owner && !upstreamRequest.onAnswered) this.#windowOf(owner).add(upstreamRequest);
    else this.#http1.send(upstreamRequest);
  }

  /** Returns the failure of a request that has come back. Only those in a crowd are marked, to tell that. */
  checkForLoop(request: OriginRequest): ExplainedError | undefined {
    if (this.#http1.busy + this.#http2.busy < CROWD) return undefined;
    this.#loopMark ??= `mumpsimus-${crypto.randomUUID()}`;
    return markOnce(request, this.#loopMark);
  }

  /** A row for each version that is in use. */
  status(): OriginStatus[] {
    const origin = originOf(this.#route);
    const http1: OriginStatus = { origin, protocol: 'http/1.1', ...this.#http1.figures() };
    const http2: OriginStatus = { origin, protocol: 'h2', ...this.#http2.figures() };
    for (const window of this.#windows.values()) http1.queued += window.queued;
    if (this.#http2.empty) return [http1];
    return this.#http1.empty ? [http2] : [http1, http2];
  }

  closeIdle(): void {
    this.#http1.closeIdle();
    this.#http2.closeIdle();
  }

  networkChanged(lost: ReadonlySet<string>): void {
    this.#http1.networkChanged(lost);
    this.#http2.networkChanged();
  }

  close(): void {
    const error = new Error('the proxy is closing');
    for (const window of this.#windows.values()) window.close(error);
    this.#http1.close(error);
    this.#http2.close(error);
  }

  /** It took a refusal to learn this, so it is remembered for longer than the pool lives. */
  #require(protocol: Protocol): void {
    this.#only = protocol;
    this.#context.requiredProtocols.set(this.#key, protocol);
  }

  /** The next pool's first handshake tells this again at no cost, and notices an origin that has gained HTTP/2. */
  #fallBack(connection: Connection, waiting: UpstreamRequest[]): void {
    if (this.#only === 'h2') this.#context.requiredProtocols.delete(this.#key);
    this.#only = 'http/1.1';
    this.#http1.adopt(connection);
    for (const upstreamRequest of waiting) if (!upstreamRequest.over) this.send(upstreamRequest);
  }

  #windowOf(owner: Socket): ClientWindow {
    let window = this.#windows.get(owner);
    if (!window) {
      const onEmpty = (): void => {
        this.#windows.delete(owner);
        this.#onShrunk();
      };
      window = new ClientWindow((upstreamRequest) => this.#http1.send(upstreamRequest), onEmpty);
      this.#windows.set(owner, window);
    }
    return window;
  }

  #onShrunk(): void {
    if (this.#http1.empty && this.#http2.empty && this.#windows.size === 0) this.#onEmpty();
  }
}
