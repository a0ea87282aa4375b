import type { ClientRequest } from 'node:http';
import type { Socket } from 'node:net';
import { type BodySink, noop } from '../../http/body.ts';
import { ExplainedError } from '../../http/explained-error.ts';
import { pairsOf } from '../../http/headers.ts';
import type { ResponseHead } from '../../http/message.ts';
import { systemError } from '../dial/failures.ts';
import type { Attempt } from '../types.ts';
import type { UpstreamRequest } from '../upstream-request.ts';
import type { Http1Pool, PooledSocket, SocketListener } from './pool.ts';
import type { ResponseReader } from './response.ts';

const DONE = Buffer.from('HTTP/1.1 204\r\n\r\n');
const SWITCHED = Buffer.from('HTTP/1.1 101\r\nConnection: upgrade\r\nUpgrade: other\r\n\r\n');

type DataListener = (chunk: Buffer) => void;

/**
 * One request over HTTP/1. `node:http` takes a connection from the pool and writes the request, but the response is
 * read by our own, more lenient reader. Node is shown a stand-in for it afterwards, and so frees the connection.
 */
export class Http1Attempt implements Attempt, SocketListener {
  readonly #pool: Http1Pool;
  readonly #upstreamRequest: UpstreamRequest;
  readonly #outgoing: ClientRequest;
  readonly #reader: ResponseReader;
  #pooled: PooledSocket | undefined;
  #nodeListener: DataListener = noop;
  #sent = false;
  #received = false;
  #over = false;

  constructor(pool: Http1Pool, outgoing: ClientRequest, upstreamRequest: UpstreamRequest, reader: ResponseReader) {
    this.#pool = pool;
    this.#upstreamRequest = upstreamRequest;
    this.#outgoing = outgoing;
    this.#reader = reader;
    outgoing.on('socket', (socket) => this.#attach(socket));
    outgoing.on('error', (error) => this.#fail(error));
    outgoing.on('finish', () => {
      this.#sent = true;
      if (!upstreamRequest.over) upstreamRequest.receiver.sent();
      this.#release();
    });
    if (!upstreamRequest.request.body) outgoing.end();
  }

  resume(): void {
    if (!this.#over) this.#pooled?.socket.resume();
  }

  cancel(): void {
    if (this.#over) return;
    this.#detach();
    this.#outgoing.destroy();
  }

  onData(chunk: Buffer): void {
    const reader = this.#reader;
    if (this.#received) {
      reader.reusable = false;
      return;
    }
    try {
      reader.read(chunk);
    } catch (error) {
      this.#fail(error);
    }
    if (this.#over) return;
    if (reader.switched) this.#switch(reader.switched.head, reader.switched.rest);
    else if (reader.body?.done) this.#complete();
    else if (reader.full) this.#pooled?.socket.pause();
  }

  onEnd(): void {
    this.#reader.reusable = false;
    if (!this.#received && this.#reader.body?.mayEnd) this.#complete();
    this.#fail(systemError('ECONNRESET', 'the connection was closed'));
  }

  #attach(socket: Socket): void {
    const pooled = this.#pool.lines.get(socket);
    if (!pooled || this.#over) return;
    this.#pooled = pooled;
    pooled.listener = this;
    for (const listener of socket.listeners('data') as DataListener[]) {
      if (listener === pooled.onData) continue;
      this.#nodeListener = listener;
      socket.off('data', listener);
    }
    this.#upstreamRequest.receiver.connected(pooled.peer, pooled.uses++ === 0 ? pooled.times : undefined);
    if (this.#upstreamRequest.request.body) this.#upload();
  }

  #upload(): void {
    const outgoing = this.#outgoing;
    const sink: BodySink = {
      onDrain: noop,
      write: (chunk) => outgoing.write(chunk),
      end(trailers = []) {
        outgoing.addTrailers(pairsOf(trailers).filter(([, value]) => !/[^\t\x20-\x7e\x80-\xff]/.test(value)));
        outgoing.end();
      },
    };
    outgoing.on('drain', () => sink.onDrain());
    outgoing.flushHeaders();
    this.#upstreamRequest.upload(sink);
  }

  #complete(): void {
    this.#received = true;
    this.#pooled?.socket.resume();
    // The connection is freed first, so that a request which this response sets off finds it in the pool.
    this.#release();
    this.#upstreamRequest.end(this.#reader.body?.trailers);
  }

  /** Gives the connection back once both the request and the response are whole. */
  #release(): void {
    const socket = this.#pooled?.socket;
    if (!socket || !this.#sent || !this.#received || this.#over) return;
    // A second of margin keeps a request from crossing the origin's close.
    const { keepAliveHint: hint = Number.POSITIVE_INFINITY, reusable } = this.#reader;
    const idleTimeout = Math.min(this.#pool.idleTimeout, Math.max(hint - 1000, hint / 2));
    if (!reusable || idleTimeout <= 0) return void this.cancel();
    Object.assign(socket, { freeSocketTimeout: idleTimeout });
    this.#detach();
    this.#nodeListener.call(socket, DONE);
  }

  #switch(head: ResponseHead, rest: Buffer): void {
    const pooled = this.#pooled as PooledSocket;
    this.#detach();
    this.#pool.release(pooled);
    this.#outgoing.on('upgrade', noop);
    this.#nodeListener.call(pooled.socket, SWITCHED);
    pooled.socket.pause().unshift(rest);
    this.#upstreamRequest.switched(head, pooled.socket);
  }

  #fail(error: unknown): void {
    if (this.#over) return;
    // Node 24 drops a connection on which anything waits, such as its end, before the request has been written to it.
    const dropped = !this.#pooled && !(error instanceof ExplainedError);
    const stale = dropped || ((this.#pooled?.uses ?? 0) > 1 && !this.#reader.heard);
    this.cancel();
    if (stale) this.#pool.dropIdle();
    this.#upstreamRequest.fail(error, stale);
  }

  #detach(): void {
    this.#over = true;
    if (this.#pooled) this.#pooled.listener = undefined;
  }
}
