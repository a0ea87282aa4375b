import { codeOf } from '../../text/errors.ts';
import { noop } from '../../transport/body.ts';
import { systemError } from '../dial/failures.ts';
import type { PoolFigures } from '../status.ts';
import type { Connection, OriginRoute, PoolContext } from '../types.ts';
import type { UpstreamRequest } from '../upstream-request.ts';
import { Http1Attempt } from './attempt.ts';
import { Http1OriginConnection } from './connection.ts';

export interface Http1PoolOptions {
  maxConnections: number;
  /** Whether a parent proxy may take the requests in absolute form. */
  mayRelay: boolean;
  /** Called when the origin turns out to speak only HTTP/2. Without it, such a request fails. */
  onOnlyHttp2: (() => void) | undefined;
  /** Called when the pool may have become empty. */
  onShrunk(): void;
}

/** The HTTP/1 connections to one origin, and the requests that wait for one. */
export class Http1Pool {
  readonly context: PoolContext;
  readonly options: Http1PoolOptions;
  readonly #route: OriginRoute;
  readonly #open = new Set<Http1OriginConnection>();
  /** The last has been idle for the shortest time, and is the next to be used. */
  #idle: Http1OriginConnection[] = [];
  /** Requests past the limit on connections. */
  #queue: UpstreamRequest[] = [];
  #dials = 0;
  #closed = false;

  constructor(route: OriginRoute, context: PoolContext, options: Http1PoolOptions) {
    this.#route = route;
    this.context = context;
    this.options = options;
  }

  get empty(): boolean {
    return this.#open.size + this.#dials + this.#queue.length === 0;
  }

  get busy(): number {
    return this.#open.size - this.#idle.length + this.#dials;
  }

  send(upstreamRequest: UpstreamRequest): void {
    if (this.#queue.length > 0 || !this.#tryToSend(upstreamRequest)) this.#queue.push(upstreamRequest);
  }

  /** Takes in a connection that was opened in the hope of HTTP/2. The next request uses it. */
  adopt(connection: Connection): void {
    if (!this.#hasRoom()) {
      connection.socket.destroy();
      return;
    }
    const adopted = this.#add(connection);
    this.release(adopted, this.context.options.idleTimeout || 1);
    if (!connection.hasWaited) adopted.idleSince = 0;
  }

  /** Takes back a connection that can carry another request, and keeps it for `idleTimeout` at most. */
  release(connection: Http1OriginConnection, idleTimeout: number): void {
    const now = performance.now();
    connection.listener = undefined;
    if (idleTimeout <= 0 || now >= connection.retireAt) {
      connection.destroy();
      return;
    }
    connection.rest(idleTimeout, now);
    this.#idle.push(connection);
    if (this.#queue.length > 0) this.#advance();
  }

  /** Closes the idle connections, or those that became idle before a time. */
  closeIdle(before: number = Number.POSITIVE_INFINITY): void {
    const old = this.#idle.filter(({ idleSince }) => idleSince < before);
    this.#idle = this.#idle.filter(({ idleSince }) => idleSince >= before);
    for (const connection of old) connection.destroy();
  }

  /** Reuses none of today's connections. Those from an address that this machine has lost can never be answered. */
  networkChanged(lost: ReadonlySet<string>): void {
    this.closeIdle();
    for (const connection of [...this.#open]) {
      connection.retireAt = 0;
      if (lost.has(connection.socket.localAddress ?? ''))
        connection.destroy(systemError('ENETDOWN', 'the network has changed'));
    }
  }

  figures(): PoolFigures {
    const idle = this.#idle.length;
    return { active: this.#open.size - idle, idle, queued: this.#queue.filter(({ over }) => !over).length };
  }

  close(error: Error): void {
    this.#closed = true;
    for (const upstreamRequest of this.#queue.splice(0)) upstreamRequest.fail(error);
    for (const connection of this.#open) {
      connection.idleSince = 0;
      connection.destroy(error);
    }
  }

  #hasRoom(): boolean {
    return !this.#closed && this.#open.size + this.#dials < this.options.maxConnections;
  }

  #tryToSend(upstreamRequest: UpstreamRequest): boolean {
    const now = performance.now();
    for (let connection = this.#idle.pop(); connection; connection = this.#idle.pop()) {
      if (now < connection.retireAt && !connection.socket.destroyed) {
        connection.socket.ref();
        new Http1Attempt(this, connection, upstreamRequest, now).start();
        return true;
      }
      connection.destroy();
    }
    if (!this.#hasRoom()) return false;
    this.#dial(upstreamRequest);
    return true;
  }

  readonly #advance = (): void => {
    while (this.#queue.length > 0) {
      const next = this.#queue.shift() as UpstreamRequest;
      if (next.over || this.#tryToSend(next)) continue;
      this.#queue.unshift(next);
      return;
    }
    if (this.empty) this.options.onShrunk();
  };

  #dial(upstreamRequest: UpstreamRequest): void {
    const { mayRelay, onOnlyHttp2 } = this.options;
    const opened = (dialled: Connection): void => {
      this.#dials--;
      const connection = this.#add(dialled);
      if (this.#closed) connection.destroy();
      else if (upstreamRequest.over) this.release(connection, this.context.options.idleTimeout);
      else new Http1Attempt(this, connection, upstreamRequest, performance.now()).start();
    };
    const failed = (error: unknown): void => {
      this.#dials--;
      if (onOnlyHttp2 && /NO_APPLICATION_PROTOCOL/.test(codeOf(error) ?? '')) {
        onOnlyHttp2();
        upstreamRequest.fail(error, 'refused');
      } else {
        upstreamRequest.fail(error);
      }
      this.#advance();
    };
    const unwanted = new AbortController();
    upstreamRequest.attempt = { resume: noop, cancel: () => unwanted.abort() };
    this.#dials++;
    this.context.dial(this.#route, ['http/1.1'], mayRelay, unwanted.signal).then(opened, failed);
  }

  #add(dialled: Connection): Http1OriginConnection {
    const connection = new Http1OriginConnection(dialled, this.context.options, () => {
      if (!this.#open.delete(connection)) return;
      const at = this.#idle.indexOf(connection);
      if (at >= 0) this.#idle.splice(at, 1);
      process.nextTick(this.#advance);
    });
    this.#open.add(connection);
    return connection;
  }
}
