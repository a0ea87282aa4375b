import { headerValue } from '../../http/headers.ts';
import { asksToClose } from '../../http/hop-by-hop.ts';
import { BodyReader, responseFraming } from '../../http/http1/framing.ts';
import { parseResponseHead } from '../../http/http1/head.ts';
import { MalformedMessage, type ResponseHead } from '../../http/message.ts';
import { codeOf } from '../../text/errors.ts';
import { writeSoon } from '../../transport/flush.ts';
import { systemError } from '../dial/failures.ts';
import type { Attempt } from '../types.ts';
import type { Setback, UpstreamRequest } from '../upstream-request.ts';
import type { Http1OriginConnection, SocketListener } from './connection.ts';
import type { Http1Pool } from './pool.ts';
import { BodyWriter, formatRequest, framingOf, type RequestFraming } from './request.ts';
import { settleFraming } from './response.ts';

/** How much of a body is kept, so that it can be sent again. */
const MAX_REPLAY = 1024 * 1024;
/** A client that gives up after this much silence may have met a connection that is dead. */
const SUSPICIOUS_SILENCE = 1000;

/** Without this, a server of another protocol would be waited on for an empty line that never comes. */
const COULD_BE_HTTP = /^.{0,4}HTTP|^\s*(HTTP|ICY)|^.{0,7}$/is;

/** An HTTP/2 server begins with a SETTINGS frame (RFC 9113, section 3.4). */
function isHttp2Preface(chunk: Buffer): boolean {
  return chunk[0] === 0 && chunk.length >= 9 && chunk[3] === 4 && chunk.readUInt32BE(5) === 0;
}

/** One request on one HTTP/1 connection. Its response is read as leniently as curl and browsers do. */
export class Http1Attempt implements Attempt, SocketListener {
  readonly #pool: Http1Pool;
  readonly #connection: Http1OriginConnection;
  readonly #upstreamRequest: UpstreamRequest;
  readonly #began: number;
  #writer: BodyWriter | undefined;
  #body: BodyReader | undefined;
  /** How long the connection may then be kept. After anything doubtful it is 0. */
  #idleTimeout: number;
  #heard = false;
  #sent = false;
  #received = false;
  #over = false;

  constructor(pool: Http1Pool, connection: Http1OriginConnection, upstreamRequest: UpstreamRequest, now: number) {
    this.#pool = pool;
    this.#connection = connection;
    this.#upstreamRequest = upstreamRequest;
    this.#began = now;
    this.#idleTimeout = pool.context.options.idleTimeout;
  }

  start(): void {
    const connection = this.#connection;
    const upstreamRequest = this.#upstreamRequest;
    const { request, receiver } = upstreamRequest;
    if (upstreamRequest.refuses(connection)) {
      this.#release();
      return;
    }
    const framing = framingOf(request);
    let head: string;
    try {
      head = formatRequest(request, framing, connection.relay);
    } catch (error) {
      this.#fail(error);
      return;
    }
    const reused = connection.uses++ > 0;
    connection.listener = this;
    upstreamRequest.attempt = this;
    this.#pool.context.count(reused);
    receiver.connected(connection.peer, reused ? undefined : connection.times);
    if (asksToClose(request.headers, request.httpVersion)) this.#idleTimeout = 0;
    if (request.body || framing !== 0) {
      this.#upload(head, framing);
    } else {
      writeSoon(connection.socket, head);
      this.#onSent(true);
    }
  }

  resume(): void {
    if (!this.#over) this.#connection.socket.resume();
  }

  cancel(): void {
    if (this.#over) return;
    const suspicious = this.#mayBeStale() && performance.now() - this.#began > SUSPICIOUS_SILENCE;
    this.#close();
    // HTTP/1 has no PING. If this one is dead, so are those that waited with it, and the next try needs a new one.
    if (suspicious) this.#pool.closeIdle(this.#began);
  }

  onData(chunk: Buffer): void {
    if (this.#received) this.#idleTimeout = 0;
    if (this.#received || (!this.#heard && isHttp2Preface(chunk) && this.#turnToHttp2())) return;
    this.#heard = true;
    try {
      const rest = this.#body ? chunk : this.#readHeads(chunk);
      const used = rest && this.#body?.read(rest, this.#onContent);
      if (used !== rest?.length) this.#idleTimeout = 0;
    } catch (error) {
      this.#fail(error);
    }
    if (!this.#over && this.#body?.done) this.#complete();
  }

  onDrain(): void {
    this.#writer?.onDrain();
  }

  onEnd(): boolean {
    const { partial } = this.#connection.collector;
    // A line that was cut may have lost a cookie's `Secure`, so over TLS that is no head, as in Chromium.
    const isWhole = !this.#upstreamRequest.request.route.ssl || /\n\r?$/.test(partial);
    if (isWhole && /^\s*HTTP\S* +[2-9]\d\d/i.test(partial)) this.onData(Buffer.from('\r\n\r\n'));
    this.#idleTimeout = 0;
    if (!this.#over && !this.#received && this.#body?.mayEnd) this.#complete();
    return this.#received && !this.#over;
  }

  onLost(error: Error = systemError('ECONNRESET', 'the connection was closed')): void {
    const stale = this.#mayBeStale() || (codeOf(error) === 'ENETDOWN' && !this.#heard);
    // When one idle connection has gone stale, those that waited longer have too.
    if (stale) this.#pool.closeIdle();
    this.#fail(error, stale ? 'stale' : undefined);
  }

  #mayBeStale(): boolean {
    return this.#connection.idleSince > 0 && !this.#heard;
  }

  /** Returns the bytes that follow the final head, once that has come. */
  #readHeads(chunk: Buffer): Buffer | undefined {
    const { collector } = this.#connection;
    const before = collector.partial.length;
    for (let text = collector.add(chunk); text !== undefined; text = collector.add(collector.rest)) {
      const head = parseResponseHead(text);
      if (head.status === 101) return this.#switch(head, collector.rest);
      if (head.status >= 200) return this.#start(head);
      this.#upstreamRequest.inform(head);
    }
    const start = before < 16 ? collector.partial.slice(0, 80) : '';
    if (COULD_BE_HTTP.test(start)) return undefined;
    throw new MalformedMessage(`${JSON.stringify(start)} is not HTTP`);
  }

  #start(head: ResponseHead): Buffer {
    const { method, route } = this.#upstreamRequest.request;
    const { collector, relay } = this.#connection;
    // The client would answer this challenge to us, and never to the parent.
    if (head.status === 407 && relay) throw relay.refusal(route.host, `407 ${head.statusText}`);
    const framing = responseFraming(head, method);
    if (!settleFraming(head, framing, method) || asksToClose(head.headers, head.httpVersion)) this.#idleTimeout = 0;
    const hint = Number(/\btimeout=(\d+)/i.exec(headerValue(head.headers, 'keep-alive') ?? '')?.[1]) * 1000;
    // A second of margin keeps a request from crossing the origin's close.
    if (hint >= 0) this.#idleTimeout = Math.min(this.#idleTimeout, Math.max(hint - 1000, hint / 2));
    this.#body = new BodyReader(framing, collector.limit);
    this.#upstreamRequest.start(head);
    return collector.rest;
  }

  readonly #onContent = (data: Buffer): void => {
    if (!this.#upstreamRequest.write(data) && !this.#over) this.#connection.socket.pause();
  };

  #upload(head: string, framing: RequestFraming): void {
    const { socket } = this.#connection;
    this.#connection.outliveWriteErrors();
    this.#writer = new BodyWriter(socket, framing, (fitted) => this.#onSent(fitted));
    // A body that is here already starts to flow on the next tick, and leaves in one packet with its head.
    socket.cork();
    socket.write(head, 'latin1');
    if (this.#upstreamRequest.request.body) this.#upstreamRequest.upload(this.#writer, MAX_REPLAY);
    else this.#writer.end();
    process.nextTick(() => socket.uncork());
  }

  #onSent(fitted: boolean): void {
    if (this.#over) return;
    this.#sent = true;
    if (!fitted) this.#idleTimeout = 0;
    if (!this.#upstreamRequest.over) this.#upstreamRequest.receiver.sent();
    if (this.#received) this.#release();
  }

  #complete(): void {
    const { socket } = this.#connection;
    this.#received = true;
    if (socket.isPaused()) socket.resume();
    // The connection is freed first, so that a request which this response sets off finds it in the pool.
    if (this.#sent) this.#release();
    this.#upstreamRequest.end(this.#body?.trailers);
  }

  /** Gives the connection back, now that both the request and the response are whole. */
  #release(): void {
    this.#over = true;
    this.#pool.release(this.#connection, this.#idleTimeout);
  }

  #switch(head: ResponseHead, rest: Buffer): undefined {
    if (!this.#upstreamRequest.request.upgrade)
      throw new MalformedMessage('It switches protocols, which nobody asked for');
    this.#over = true;
    this.#upstreamRequest.stopUpload();
    const socket = this.#connection.detach();
    socket.unshift(rest);
    this.#upstreamRequest.switched(head, socket);
  }

  #turnToHttp2(): boolean {
    const { onOnlyHttp2 } = this.#pool.options;
    if (!onOnlyHttp2) return false;
    onOnlyHttp2();
    this.#fail(new Error('it speaks only HTTP/2'), 'refused');
    return true;
  }

  #fail(error: unknown, setback?: Setback): void {
    if (this.#over) return;
    this.#close();
    this.#upstreamRequest.fail(error, setback);
  }

  #close(): void {
    this.#over = true;
    this.#connection.listener = undefined;
    this.#connection.destroy();
  }
}
