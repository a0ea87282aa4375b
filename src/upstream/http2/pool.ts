import type { TLSSocket } from 'node:tls';
import type { ExplainedError } from '../../http/explained-error.ts';
import { codeOf } from '../../text/errors.ts';
import type { PoolFigures } from '../status.ts';
import type { Connection, OriginRoute, PoolContext } from '../types.ts';
import type { UpstreamRequest } from '../upstream-request.ts';
import { Http2Attempt } from './attempt.ts';
import { Http2Connection } from './connection.ts';

export interface Http2PoolEvents {
  /** The origin chose HTTP/1.1 for this connection. These requests were waiting for HTTP/2. */
  onHttp1(connection: Connection, waiting: UpstreamRequest[]): void;
  /** The origin has reset a stream with HTTP_1_1_REQUIRED, or sent a response that Node's HTTP/2 refuses. */
  onHttp1Required(): void;
  /** Called when the pool may have become empty. */
  onShrunk(): void;
}

/** The HTTP/2 connections to one origin, and the requests that wait for room on one. It dials one at a time. */
export class Http2Pool {
  readonly #route: OriginRoute;
  readonly #context: PoolContext;
  readonly #events: Http2PoolEvents;
  #connections: Http2Connection[] = [];
  #queue: UpstreamRequest[] = [];
  /** Resolves with the new connection, or rejects with the reason why there is none. */
  #dialling: Promise<Http2Connection | undefined> | undefined;
  #closed = false;

  constructor(route: OriginRoute, context: PoolContext, events: Http2PoolEvents) {
    this.#route = route;
    this.#context = context;
    this.#events = events;
  }

  get empty(): boolean {
    return this.#connections.length + this.#queue.length === 0 && !this.#dialling;
  }

  /** Its streams, in eights, since one connection carries many. */
  get busy(): number {
    return this.#connections.reduce((sum, { active }) => sum + active, 0) / 8;
  }

  send(upstreamRequest: UpstreamRequest): void {
    if (this.#queue.length === 0 && this.#tryToSend(upstreamRequest)) return;
    // A request that is sent again has waited longest.
    if (upstreamRequest.resent) this.#queue.unshift(upstreamRequest);
    else this.#queue.push(upstreamRequest);
    this.#advance();
  }

  closeIdle(): void {
    for (const connection of this.#connections) if (connection.active === 0) connection.retire();
  }

  networkChanged(): void {
    for (const connection of this.#connections) connection.networkChanged();
  }

  figures(): PoolFigures {
    const active = this.#connections.filter((each) => each.active > 0).length;
    return { active, idle: this.#connections.length - active, queued: this.#queue.filter(({ over }) => !over).length };
  }

  close(error: Error): void {
    this.#closed = true;
    this.#failQueue(error);
    for (const connection of this.#connections) connection.destroy(error);
  }

  /** Sends what can be sent, and dials when the rest needs another connection. */
  readonly #advance = (): void => {
    if (this.#connections.some((each) => each.active === 0 && !each.usable))
      this.#connections = this.#connections.filter((each) => each.active > 0 || each.usable);
    while (this.#queue.length > 0) {
      const next = this.#queue.shift() as UpstreamRequest;
      if (next.over || this.#tryToSend(next)) continue;
      this.#queue.unshift(next);
      if (this.#mayDial()) this.#dial();
      return;
    }
    if (this.empty) this.#events.onShrunk();
  };

  #tryToSend(upstreamRequest: UpstreamRequest): boolean {
    const connection = this.#connections.find((each) => each.hasRoom);
    if (!connection) return false;
    if (upstreamRequest.refuses(connection.dialled)) return true;
    const { count, options } = this.#context;
    try {
      count(connection.uses > 0);
      const { onHttp1Required } = this.#events;
      upstreamRequest.attempt = new Http2Attempt(connection, upstreamRequest, options.maxHeaderSize, onHttp1Required);
    } catch (error) {
      upstreamRequest.fail(error);
    }
    return true;
  }

  #mayDial(): boolean {
    const limit = this.#context.options.maxConnectionsPerHost || Number.POSITIVE_INFINITY;
    const usable = this.#connections.filter((each) => each.usable && !each.liveness.overdue);
    return !this.#dialling && usable.length < limit && usable.every(({ settled }) => settled);
  }

  #dial(): Promise<Http2Connection | undefined> {
    const dialling = this.#context.dial(this.#route, ['h2', 'http/1.1']).then((dialled) => this.#add(dialled));
    this.#dialling = dialling;
    dialling
      .catch((error: unknown) => {
        // A connection that was slow to answer its PING may have taken them meanwhile.
        this.#advance();
        this.#failQueue(error);
      })
      .finally(() => {
        this.#dialling = undefined;
        this.#advance();
      });
    return dialling;
  }

  #add(dialled: Connection): Http2Connection | undefined {
    if (this.#closed) {
      dialled.socket.destroy();
      return undefined;
    }
    if (this.#route.ssl && (dialled.socket as TLSSocket).alpnProtocol !== 'h2') {
      this.#events.onHttp1(dialled, this.#queue.splice(0));
      return undefined;
    }
    const connection = new Http2Connection(dialled, this.#context.options, this.#advance, this.#isOriginAwake);
    this.#connections.push(connection);
    this.#advance();
    return connection;
  }

  /**
   * A server that is stopped at a breakpoint answers no PING either, and its requests must not be given up. This
   * resolves with true once the origin is known not to be in that state: it answers on a new connection, or it
   * cannot be reached at all.
   */
  readonly #isOriginAwake = async (): Promise<boolean> => {
    try {
      const connection = await (this.#dialling ?? this.#dial());
      return connection ? await connection.liveness.ping() : true;
    } catch (error) {
      // The system accepts connections for a server that is stopped, and then its handshake is what times out.
      return codeOf(error) !== 'ETIMEDOUT' || (error as ExplainedError).stage !== 'handshake';
    }
  };

  #failQueue(error: unknown): void {
    for (const upstreamRequest of this.#queue.splice(0)) upstreamRequest.fail(error);
  }
}
