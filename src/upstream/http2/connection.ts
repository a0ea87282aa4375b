import http2, { type ClientHttp2Session, type ClientHttp2Stream, type OutgoingHttpHeaders } from 'node:http2';
import { ExplainedError } from '../../http/explained-error.ts';
import { hostAndPort } from '../../http/hosts.ts';
import { noop } from '../../transport/body.ts';
import { SESSION_WINDOW, sessionOptions, streamOptions } from '../../transport/http2.ts';
import type { Limits, PoolOptions } from '../../transport/options.ts';
import type { Connection } from '../types.ts';
import { Liveness, type LivenessHost } from './liveness.ts';

/** How far an origin can run ahead of a slow client, on each stream. */
const STREAM_WINDOW = 2 * 1024 * 1024;

/** How long a finished connection gets to say goodbye. */
const LINGER = 1000;

/**
 * Servers take many cancelled streams for an attack, and end the connection with all else that it carries. So one
 * connection is given no more streams than a browser gives it, and is retired after this many were cancelled.
 */
const MAX_STREAMS = 256;
const MAX_CANCELS = 100;
/** Waiting for the origin's settings costs a round trip, so like a browser we count on this many (RFC 9113, section 6.5.2). */
const USUAL_STREAMS = 100;

/** A gRPC server ends a connection at the third PING for which it sent no response in between. */
const MAX_GRPC_PINGS = 2;

/** One HTTP/2 connection to an origin, with its idle timeout and its lifetime. */
export class Http2Connection implements LivenessHost {
  readonly dialled: Connection;
  readonly liveness: Liveness;
  readonly onChange: () => void;
  readonly isOriginAwake: () => Promise<boolean>;
  /** Streams that are open, and streams opened so far. */
  active = 0;
  uses = 0;
  /** The origin's settings have come. Until then, its limit on streams is unknown. */
  settled = false;
  /** What broke the connection, which says more than its streams' errors do. */
  error: Error | undefined;
  /** It stopped answering without being closed. */
  dead = false;
  goawayCode: number | undefined;
  readonly #session: ClientHttp2Session;
  readonly #idle: NodeJS.Timeout;
  #retireAt: number;
  /** The last stream that the origin may have processed, once it has said GOAWAY. */
  #lastStream = Number.POSITIVE_INFINITY;
  #cancels = 0;
  #carriesGrpc = false;
  #capacity = USUAL_STREAMS;
  #retired = false;

  /** `onChange` is called when there may be room for another stream, and when the connection has closed. */
  constructor(
    dialled: Connection,
    options: Limits & PoolOptions,
    onChange: () => void,
    isOriginAwake: () => Promise<boolean>,
  ) {
    const { socket } = dialled;
    this.dialled = dialled;
    this.onChange = onChange;
    // With no request at stake, there is nothing to make sure of.
    this.isOriginAwake = async () => this.active === 0 || isOriginAwake();
    this.#retireAt = performance.now() + (options.connectionLifetime || Number.POSITIVE_INFINITY);
    const defaults = sessionOptions(options.maxHeaderSize, STREAM_WINDOW);
    const settings = { ...defaults.settings, enablePush: false };
    const session = http2.connect('http://origin', { ...defaults, settings, createConnection: () => socket });
    this.#session = session;
    this.liveness = new Liveness(session, socket, this);
    this.#idle = setTimeout(() => {
      if (this.active === 0) this.retire();
    }, options.idleTimeout).unref();
    socket.prependListener('error', (error) => {
      this.error ??= error;
    });
    session.on('connect', () => {
      if (!session.destroyed) session.setLocalWindowSize(SESSION_WINDOW);
    });
    session.on('remoteSettings', ({ maxConcurrentStreams = USUAL_STREAMS }) => {
      this.settled = true;
      this.#capacity = Math.max(1, Math.min(maxConcurrentStreams, MAX_STREAMS));
      onChange();
    });
    session.on('goaway', (code, lastStream) => {
      this.goawayCode = code;
      this.#lastStream = lastStream;
      setImmediate(() => this.retire());
    });
    session.on('error', noop).on('close', () => {
      clearTimeout(this.#idle);
      this.liveness.stop();
      onChange();
    });
  }

  get closed(): boolean {
    return this.#session.destroyed;
  }

  /** Whether it takes new streams at all. */
  get usable(): boolean {
    if (this.#session.closed || this.#session.destroyed) return false;
    if (this.uses === 0 || (performance.now() < this.#retireAt && !this.#pingedOut)) return true;
    this.retire();
    return false;
  }

  get #pingedOut(): boolean {
    return this.#carriesGrpc && this.liveness.pings >= MAX_GRPC_PINGS;
  }

  get hasRoom(): boolean {
    return this.active < this.#capacity && this.usable && !this.liveness.overdue;
  }

  get awaitsBytes(): boolean {
    return this.active > 0 && !this.#carriesGrpc;
  }

  /** Whether the origin's GOAWAY has left this stream unprocessed (RFC 9113, section 6.8). */
  leftOut({ id = Number.POSITIVE_INFINITY }: ClientHttp2Stream): boolean {
    return id > this.#lastStream;
  }

  open(headers: OutgoingHttpHeaders, options: { endStream: boolean; waitForTrailers: boolean }): ClientHttp2Stream {
    const stream = this.#session.request(headers, streamOptions(options));
    if (this.active++ === 0) this.#session.ref();
    this.uses++;
    this.#carriesGrpc ||= String(headers['content-type']).startsWith('application/grpc');
    this.liveness.requestSent();
    return stream;
  }

  /** To be called once for each stream that `open` gave, when it has closed. */
  streamClosed(): void {
    if (--this.active === 0 && (this.#session.closed || this.closed || this.#retireAt === 0)) {
      this.retire();
    } else if (this.active === 0) {
      this.#idle.refresh();
      this.#session.unref();
    }
    this.onChange();
  }

  streamCancelled(): void {
    if (++this.#cancels >= MAX_CANCELS) this.retire();
  }

  networkChanged(): void {
    this.retire();
    if (this.active > 0 && !this.#pingedOut) this.liveness.expectAnswer();
  }

  /** Lets the open streams finish, and takes no more. */
  retire(): void {
    this.#retireAt = 0;
    // GOAWAY is left until then, since it would refuse the streams that are still queued.
    if (this.active > 0 || this.#retired) return;
    this.#retired = true;
    this.#session.destroy();
    this.#closeSocket();
    process.nextTick(this.onChange);
  }

  onDead(): void {
    this.dead = true;
    const { address, port } = this.dialled.peer;
    const message = `The connection to ${hostAndPort(address, port)} has died: it no longer answers a PING.`;
    this.destroy(new ExplainedError(502, 'CONNECTION_DEAD', message, 'Check the network or VPN, and try again.'));
  }

  destroy(error: Error): void {
    this.error ??= error;
    this.#session.destroy(error);
    this.#closeSocket();
  }

  /** Node would wait for the origin to read the rest and close the connection, however long that takes. */
  #closeSocket(): void {
    const { socket } = this.dialled;
    setTimeout(() => socket.destroy(), LINGER).unref();
    if (!socket.destroyed) socket.unref();
  }
}
