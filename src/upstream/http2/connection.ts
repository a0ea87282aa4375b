import http2, { type ClientHttp2Session, type ClientHttp2Stream, type OutgoingHttpHeaders } from 'node:http2';
import { noop } from '../../http/body.ts';
import { SESSION_WINDOW, sessionOptions, streamOptions } from '../../http/http2.ts';
import type { Limits, PoolOptions } from '../../http/options.ts';
import type { Connection } from '../types.ts';

/** How far an origin can run ahead of a slow client, on each stream. */
const STREAM_WINDOW = 2 * 1024 * 1024;

/** How long a finished connection gets to say goodbye. */
const LINGER = 1000;

/** One HTTP/2 connection to an origin, with its idle timeout and its lifetime. */
export class Http2Connection {
  readonly connection: Connection;
  /** Streams that are open, and streams opened so far. */
  active = 0;
  uses = 0;
  /** The origin's settings have come. Until then, its limit on streams is unknown. */
  settled = false;
  /** What broke the connection, which says more than its streams' errors do. */
  error: Error | undefined;
  readonly #session: ClientHttp2Session;
  readonly #idle: NodeJS.Timeout;
  #retireAt: number;
  readonly #onChange: () => void;
  #capacity = 1;
  #retired = false;

  /** `onChange` is called when there may be room for another stream, and when the connection has closed. */
  constructor(connection: Connection, options: Limits & PoolOptions, onChange: () => void) {
    const { socket } = connection;
    this.connection = connection;
    this.#onChange = onChange;
    this.#retireAt = performance.now() + (options.connectionLifetime || Number.POSITIVE_INFINITY);
    const defaults = sessionOptions(options.maxHeaderSize, STREAM_WINDOW);
    const settings = { ...defaults.settings, enablePush: false };
    const session = http2.connect('http://origin', { ...defaults, settings, createConnection: () => socket });
    this.#session = session;
    this.#idle = setTimeout(() => this.active === 0 && this.retire(), options.idleTimeout).unref();
    socket.setKeepAlive(true, 30_000).prependListener('error', (error) => {
      this.error ??= error;
    });
    session.on('connect', () => session.destroyed || session.setLocalWindowSize(SESSION_WINDOW));
    session.on('remoteSettings', ({ maxConcurrentStreams = 100 }) => {
      this.settled = true;
      this.#capacity = Math.max(1, maxConcurrentStreams);
      onChange();
    });
    session.on('goaway', () => setImmediate(() => this.retire()));
    session.on('error', noop).on('close', () => {
      clearTimeout(this.#idle);
      onChange();
    });
  }

  get closed(): boolean {
    return this.#session.destroyed;
  }

  /** Whether it takes new streams at all. */
  get usable(): boolean {
    if (this.#session.closed || this.#session.destroyed) return false;
    if (this.uses === 0 || performance.now() < this.#retireAt) return true;
    this.retire();
    return false;
  }

  get hasRoom(): boolean {
    return this.active < this.#capacity && this.usable;
  }

  open(headers: OutgoingHttpHeaders, options: { endStream: boolean; waitForTrailers: boolean }): ClientHttp2Stream {
    const stream = this.#session.request(headers, streamOptions(options));
    if (this.active++ === 0) this.#session.ref();
    this.uses++;
    return stream;
  }

  /** To be called once for each stream that `open` gave, when it has closed. */
  streamClosed(): void {
    if (--this.active === 0 && (this.#session.closed || this.closed)) {
      this.retire();
    } else if (this.active === 0) {
      this.#idle.refresh();
      this.#session.unref();
    }
    this.#onChange();
  }

  /** Lets the open streams finish, and takes no more. */
  retire(): void {
    this.#retireAt = 0;
    // GOAWAY is left until then, since it would refuse the streams that are still queued.
    if (this.active > 0 || this.#retired) return;
    this.#retired = true;
    this.#session.destroy();
    // After a GOAWAY, Node would wait for the origin to close the connection, however long that takes.
    const { socket } = this.connection;
    setTimeout(() => socket.destroy(), LINGER).unref();
    if (!socket.destroyed) socket.unref();
  }

  destroy(): void {
    this.#session.destroy(new Error('the proxy is closing'));
  }
}
