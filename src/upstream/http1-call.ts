import type { ClientRequest } from 'node:http';
import type { Socket } from 'node:net';
import { type BodySink, nothing } from '../http/body.ts';
import { pairsOf } from '../http/headers.ts';
import type { ResponseHead } from '../http/message.ts';
import { ExplainedError, systemError } from './failures.ts';
import type { Http1Pool, Line, LineListener } from './http1-pool.ts';
import type { ResponseReader } from './http1-response.ts';
import type { Transfer } from './transfer.ts';
import type { Call } from './types.ts';

const DONE = Buffer.from('HTTP/1.1 204\r\n\r\n');
const SWITCHED = Buffer.from('HTTP/1.1 101\r\nConnection: upgrade\r\nUpgrade: other\r\n\r\n');

type DataListener = (chunk: Buffer) => void;

/**
 * One request over HTTP/1. `node:http` takes a connection from the pool and writes the request, but the response is
 * read by our own, more lenient reader. Node is shown a stand-in for it afterwards, and so frees the connection.
 */
export class Http1Call implements Call, LineListener {
  readonly #pool: Http1Pool;
  readonly #transfer: Transfer;
  readonly #outgoing: ClientRequest;
  readonly #reader: ResponseReader;
  #line: Line | undefined;
  #nodeListener: DataListener = nothing;
  #sent = false;
  #received = false;
  #over = false;

  constructor(pool: Http1Pool, outgoing: ClientRequest, transfer: Transfer, reader: ResponseReader) {
    this.#pool = pool;
    this.#transfer = transfer;
    this.#outgoing = outgoing;
    this.#reader = reader;
    outgoing.on('socket', (socket) => this.#attach(socket));
    outgoing.on('error', (error) => this.#fail(error));
    outgoing.on('finish', () => {
      this.#sent = true;
      if (!transfer.over) transfer.receiver.sent();
      this.#release();
    });
    if (!transfer.request.body) outgoing.end();
  }

  resume(): void {
    if (!this.#over) this.#line?.socket.resume();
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
    else if (reader.full) this.#line?.socket.pause();
  }

  onEnd(): void {
    this.#reader.reusable = false;
    if (!this.#received && this.#reader.body?.mayEnd) this.#complete();
    this.#fail(systemError('ECONNRESET', 'the connection was closed'));
  }

  #attach(socket: Socket): void {
    const line = this.#pool.lines.get(socket);
    if (!line || this.#over) return;
    this.#line = line;
    line.listener = this;
    for (const listener of socket.listeners('data') as DataListener[]) {
      if (listener === line.onData) continue;
      this.#nodeListener = listener;
      socket.off('data', listener);
    }
    this.#transfer.receiver.connected(line.peer, line.uses++ === 0 ? line.times : undefined);
    if (this.#transfer.request.body) this.#upload();
  }

  #upload(): void {
    const outgoing = this.#outgoing;
    const sink: BodySink = {
      onDrain: nothing,
      write: (chunk) => outgoing.write(chunk),
      end(trailers = []) {
        outgoing.addTrailers(pairsOf(trailers).filter(([, value]) => !/[^\t\x20-\x7e\x80-\xff]/.test(value)));
        outgoing.end();
      },
    };
    outgoing.on('drain', () => sink.onDrain());
    outgoing.flushHeaders();
    this.#transfer.upload(sink);
  }

  #complete(): void {
    this.#received = true;
    this.#line?.socket.resume();
    // The connection is freed first, so that a request which this response sets off finds it in the pool.
    this.#release();
    this.#transfer.end(this.#reader.body?.trailers);
  }

  /** Gives the connection back once both the request and the response are whole. */
  #release(): void {
    const socket = this.#line?.socket;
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
    const line = this.#line as Line;
    this.#detach();
    this.#pool.release(line);
    this.#outgoing.on('upgrade', nothing);
    this.#nodeListener.call(line.socket, SWITCHED);
    line.socket.pause().unshift(rest);
    this.#transfer.switched(head, line.socket);
  }

  #fail(error: unknown): void {
    if (this.#over) return;
    // Node 24 drops a connection on which anything waits, such as its end, before the request has been written to it.
    const dropped = !this.#line && !(error instanceof ExplainedError);
    const stale = dropped || ((this.#line?.uses ?? 0) > 1 && !this.#reader.heard);
    this.cancel();
    if (stale) this.#pool.dropIdle();
    this.#transfer.fail(error, stale);
  }

  #detach(): void {
    this.#over = true;
    if (this.#line) this.#line.listener = undefined;
  }
}
