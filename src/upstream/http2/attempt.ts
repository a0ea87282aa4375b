import { STATUS_CODES } from 'node:http';
import { type ClientHttp2Stream, constants, type IncomingHttpStatusHeader } from 'node:http2';
import { ExplainedError } from '../../http/explained-error.ts';
import { headerValue, type RawHeaders } from '../../http/headers.ts';
import { authorityOf, hostAndPort } from '../../http/hosts.ts';
import { MalformedMessage, type ResponseHead } from '../../http/message.ts';
import { type BodySink, noop } from '../../transport/body.ts';
import {
  closeWhenReset,
  forgetStream,
  fromHttp2,
  readHttp2Body,
  sizeOfHeaders,
  toHttp2,
  toHttp2Aside,
} from '../../transport/http2.ts';
import { systemError } from '../dial/failures.ts';
import type { Attempt } from '../types.ts';
import type { UpstreamRequest } from '../upstream-request.ts';
import type { Http2Connection } from './connection.ts';

const {
  NGHTTP2_CANCEL,
  NGHTTP2_REFUSED_STREAM,
  NGHTTP2_HTTP_1_1_REQUIRED,
  NGHTTP2_ENHANCE_YOUR_CALM,
  NGHTTP2_PROTOCOL_ERROR,
} = constants;

/** How much of a body is kept, so that it can be sent again. An origin may let this much in before it refuses. */
const MAX_REPLAY = 16 * 1024 * 1024;

function headOf({ ':status': status = 200 }: IncomingHttpStatusHeader, raw: string[]): ResponseHead {
  return { status, statusText: STATUS_CODES[status] ?? '', httpVersion: '2.0', headers: fromHttp2(raw) };
}

/** One request as a stream of an HTTP/2 connection. */
export class Http2Attempt implements Attempt {
  readonly resume: () => void;
  readonly #connection: Http2Connection;
  readonly #upstreamRequest: UpstreamRequest;
  readonly #stream: ClientHttp2Stream;
  readonly #reused: boolean;
  /** Whether the stream can be cancelled politely: Node ends a body first, unless it waits for trailers. */
  readonly #waitsForTrailers: boolean;
  #started = false;
  #trailers: RawHeaders | undefined;
  #early: Buffer[] | undefined;
  #ended = false;
  #over = false;

  /** `onDowngrade` is called when the origin has to be asked over HTTP/1.1. */
  constructor(
    connection: Http2Connection,
    upstreamRequest: UpstreamRequest,
    maxHeaderSize: number,
    onDowngrade: () => void,
  ) {
    const { route, method, target, headers, body } = upstreamRequest.request;
    const authority = headerValue(headers, 'host') ?? authorityOf(route);
    const fields = toHttp2(headers, {
      ':method': method,
      ':authority': authority,
      ':scheme': route.ssl ? 'https' : 'http',
      ':path': target,
    });
    this.#connection = connection;
    this.#upstreamRequest = upstreamRequest;
    this.#reused = connection.uses > 0;
    this.#waitsForTrailers =
      body !== undefined && (fields['content-length'] === undefined || fields.trailer !== undefined);
    const stream = connection.open(fields, { endStream: !body, waitForTrailers: this.#waitsForTrailers });
    this.#stream = stream;
    closeWhenReset(stream);
    this.resume = readHttp2Body(
      stream,
      (chunk) => this.#onData(chunk),
      () => this.#onEnd(),
    );
    stream.on('response', (parsed, _flags, raw: string[] = []) => {
      const head = headOf(parsed, raw);
      if (head.status < 200) this.#fail(new MalformedMessage(`${head.status} is not a response's status`));
      else if (sizeOfHeaders(raw) <= maxHeaderSize) this.#start(head);
      else this.#fail(new MalformedMessage(`The header block is larger than the limit of ${maxHeaderSize} bytes`, 431));
    });
    stream.on('headers', (parsed, _flags, raw: string[] = []) => {
      if (!this.#over) upstreamRequest.inform(headOf(parsed, raw));
    });
    stream.on('trailers', (_parsed, _flags, raw: string[] = []) => {
      this.#trailers = fromHttp2(raw);
    });
    stream.on('error', noop).on('close', () => {
      const unreadable = this.#isUnreadable();
      if (unreadable || stream.rstCode === NGHTTP2_HTTP_1_1_REQUIRED) onDowngrade();
      if (unreadable) this.#failAsUnreadable();
      else this.#onClose();
      connection.streamClosed();
      forgetStream(stream);
    });
    upstreamRequest.receiver.connected(connection.dialled.peer, this.#reused ? undefined : connection.dialled.times);
    if (body) this.#upload();
    else upstreamRequest.receiver.sent();
  }

  cancel(): void {
    const stream = this.#stream;
    this.#over = true;
    if (!stream.closed && !stream.destroyed) this.#connection.streamCancelled();
    if (stream.writableEnded || (this.#waitsForTrailers && stream.writableLength === 0)) stream.close(NGHTTP2_CANCEL);
    stream.destroy(new Error('cancelled'));
  }

  #upload(): void {
    const stream = this.#stream;
    const upstreamRequest = this.#upstreamRequest;
    const sink: BodySink = {
      onDrain: noop,
      write: (chunk) => stream.writableEnded || stream.destroyed || stream.write(chunk),
      end(trailers = []) {
        stream.once('wantTrailers', () => stream.sendTrailers(toHttp2Aside(trailers)));
        stream.end(() => {
          if (!upstreamRequest.over) upstreamRequest.receiver.sent();
        });
      },
    };
    stream.on('drain', () => {
      this.#connection.liveness.uploadMoved();
      sink.onDrain();
    });
    upstreamRequest.upload(sink, MAX_REPLAY);
  }

  #start(head: ResponseHead): void {
    if (this.#over) return;
    this.#started = true;
    this.#connection.liveness.pings = 0;
    this.#upstreamRequest.start(head);
    for (const chunk of this.#early ?? []) this.#upstreamRequest.write(chunk);
    this.#early = undefined;
  }

  #onData(chunk: Buffer): boolean {
    if (this.#over) return true;
    if (this.#started) return this.#upstreamRequest.write(chunk);
    // The head is announced on the next tick, which data can overtake.
    this.#early ??= [];
    this.#early.push(chunk);
    return true;
  }

  #onEnd(): void {
    if (this.#over || !this.#started) return;
    this.#ended = true;
    this.#upstreamRequest.end(this.#trailers);
  }

  /**
   * Node refuses heads that browsers accept, such as one with `Upgrade` or a repeated Content-Length, and does not
   * hand them over. gRPC has no HTTP/1.1 to turn to.
   */
  #isUnreadable(): boolean {
    const { route, headers } = this.#upstreamRequest.request;
    if (this.#stream.rstCode !== NGHTTP2_PROTOCOL_ERROR || this.#over || this.#started || !route.ssl) return false;
    return !/^application\/grpc(?!-web)/.test(headerValue(headers, 'content-type') ?? '');
  }

  #failAsUnreadable(): void {
    const { route, method } = this.#upstreamRequest.request;
    const message = `The response of ${hostAndPort(route.host, route.port)} breaks the rules of HTTP/2, as a header such as Upgrade or Keep-Alive does. The origin may have acted on the ${method} request.`;
    const remedy = `Later requests go over HTTP/1.1, where the origin has that. To use it from the start, give --http1-only ${route.host}.`;
    this.#over = true;
    this.#upstreamRequest.fail(new ExplainedError(502, 'BAD_RESPONSE', message, remedy), 'unreadable');
  }

  #onClose(): void {
    if (this.#over) return;
    this.#over = true;
    if (this.#ended) {
      this.#upstreamRequest.stopUpload();
      return;
    }
    const connection = this.#connection;
    const code = this.#stream.rstCode;
    const lost = connection.closed || connection.dialled.socket.destroyed;
    // A GOAWAY's own code becomes that of all its streams, also of those that it says were processed.
    const refused = code === NGHTTP2_REFUSED_STREAM && connection.goawayCode !== code;
    const unprocessed = refused || code === NGHTTP2_HTTP_1_1_REQUIRED || connection.leftOut(this.#stream);
    if (lost && !unprocessed) {
      const error = connection.error ?? systemError('ECONNRESET', 'the connection was closed');
      this.#upstreamRequest.fail(
        error,
        this.#reused || connection.dialled.hasWaited || connection.dead ? 'stale' : undefined,
      );
      return;
    }
    const { host, port } = this.#upstreamRequest.request.route;
    const remedy =
      code === NGHTTP2_ENHANCE_YOUR_CALM
        ? 'If its headers are very large, raise --max-header-size.'
        : "Look at the server's log, and try again.";
    const message = `The HTTP/2 stream to ${hostAndPort(host, port)} was reset with code ${code}.`;
    const reset = new ExplainedError(502, 'STREAM_RESET', message, remedy);
    reset.resetCode = code;
    // A second refusal may be the connection's own. On a new one, this request goes first.
    if (unprocessed && this.#upstreamRequest.resent) this.#connection.retire();
    const refusal = this.#reused ? 'deferred' : 'refused';
    this.#upstreamRequest.fail(reset, unprocessed ? refusal : undefined);
  }

  #fail(error: Error): void {
    this.cancel();
    this.#upstreamRequest.fail(error);
  }
}
