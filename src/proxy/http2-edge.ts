import http2, { type IncomingHttpHeaders, type ServerHttp2Session, type ServerHttp2Stream } from 'node:http2';
import type { Socket } from 'node:net';
import type { Client, Incoming } from '../exchange/client.ts';
import { refuse } from '../exchange/failure-page.ts';
import { ExplainedError } from '../http/explained-error.ts';
import type { RawHeaders } from '../http/headers.ts';
import { normalizeMethod, type RequestHead } from '../http/message.ts';
import { noop, RequestBody } from '../transport/body.ts';
import {
  closeWhenReset,
  forgetStream,
  fromHttp2,
  readHttp2Body,
  SESSION_WINDOW,
  sessionOptions,
  sizeOfHeaders,
} from '../transport/http2.ts';
import type { Http1Host } from './http1-connection.ts';
import { Http2Reply } from './http2-reply.ts';
import type { Presence } from './presence.ts';

/** How far a client's upload can run ahead of a slow origin, on each stream. */
const STREAM_WINDOW = 1024 * 1024;
const MAX_STREAMS = 1000;
/** In milliseconds: how long clients get to read the rest and leave, when the proxy closes. */
const LINGER = 1000;

/**
 * nghttp2 takes more than a thousand quick cancellations for an attack, and ends the connection with an error. A
 * browser causes as many when it scrolls past images.
 */
const RESET_BUDGET = { streamResetBurst: 2 ** 31, streamResetRate: 2 ** 31 };
/** Node 20 does not know these options. */
const RESET_BUDGET_IS_FIXED = process.versions.node.localeCompare('22.10', 'en', { numeric: true }) < 0;
/** Well within nghttp2's own figures, since it also counts resets that we never see. */
const RESET_BURST = 800;
const RESETS_PER_SECOND = 25;

/** Returns the function to call for each cancelled stream. It calls `retire` before the budget runs out. */
function beforeBudgetEnds(retire: () => void): () => void {
  let spent = 0;
  let at = performance.now();
  return () => {
    const now = performance.now();
    spent = Math.max(0, spent - ((now - at) / 1000) * RESETS_PER_SECOND) + 1;
    at = now;
    if (spent > RESET_BURST) retire();
  };
}

function bodyOf(stream: ServerHttp2Stream, reply: Http2Reply): RequestBody {
  let trailers: RawHeaders | undefined;
  let whole = false;
  let resume: () => void = noop;
  const body = new RequestBody(() => resume());
  const onEnd = (): void => {
    whole = true;
    body.finish(trailers);
    reply.setUploading(false);
  };
  const onData = (chunk: Buffer): boolean => {
    reply.uploadMoved();
    return body.add(chunk);
  };
  stream.on('trailers', (_parsed, _flags, raw: string[] = []) => {
    trailers = fromHttp2(raw);
  });
  stream.on('close', () => {
    if (!whole) body.destroy();
  });
  // The exchange taps the body first.
  process.nextTick(() => {
    resume = readHttp2Body(stream, onData, onEnd);
  });
  return body;
}

/** Undefined for a request that has been refused. */
function requestOf(
  stream: ServerHttp2Stream,
  reply: Http2Reply,
  parsed: IncomingHttpHeaders,
  raw: string[],
  limit: number,
): Pick<Incoming, 'head' | 'body'> | undefined {
  closeWhenReset(stream);
  const { ':method': method = 'GET', ':path': target = '', ':authority': authority } = parsed;
  const headers = fromHttp2(raw, authority === undefined || parsed.host !== undefined ? [] : ['host', authority]);
  if (sizeOfHeaders(raw) > limit) {
    const message = `The header block is larger than the limit of ${limit} bytes.`;
    refuse(reply, new ExplainedError(431, 'BAD_REQUEST', message, 'Raise the limit with --max-header-size.'), headers);
    return undefined;
  }
  const body = stream.endAfterHeaders ? undefined : bodyOf(stream, reply);
  if (body && parsed['content-length']) reply.setUploading(true);
  const head: RequestHead = { method, target, httpVersion: '2.0', headers };
  normalizeMethod(head);
  return { head, body };
}

/** Serves clients that speak HTTP/2. */
export class Http2Edge {
  readonly #host: Http1Host;
  readonly #server: http2.Http2Server;
  readonly #sessions = new Set<ServerHttp2Session>();

  constructor(host: Http1Host) {
    const options = sessionOptions(host.maxHeaderSize, STREAM_WINDOW);
    this.#host = host;
    this.#server = http2.createServer({
      ...options,
      ...RESET_BUDGET,
      settings: { ...options.settings, maxConcurrentStreams: MAX_STREAMS },
    });
  }

  serve(socket: Socket, client: Client, presence: Presence): void {
    this.#server.once('session', (session) => {
      presence.follow(session);
      this.#sessions.add(session);
      session.on('error', noop).on('close', () => this.#sessions.delete(session));
      session.on('connect', () => {
        if (!session.destroyed) session.setLocalWindowSize(SESSION_WINDOW);
      });
      let lastId: number | undefined;
      // The client opens another connection for new requests. The open streams go on, and nghttp2 stops counting.
      const retire = (): void => {
        if (lastId !== undefined || session.destroyed) return;
        lastId = session.state.lastProcStreamID;
        session.goaway(http2.constants.NGHTTP2_NO_ERROR, lastId);
        // A closed session whose GOAWAY is still unsent corrupts memory at the next request (nodejs/node#64113).
        setImmediate(() => session.close());
      };
      const onCancelled = RESET_BUDGET_IS_FIXED ? beforeBudgetEnds(retire) : noop;
      session.on('stream', (stream, parsed, _flags, raw: string[] = []) => {
        const reply = new Http2Reply(stream);
        stream.on('error', noop).on('close', () => {
          if (stream.rstCode || stream.aborted) onCancelled();
          reply.left();
          forgetStream(stream);
        });
        if (stream.destroyed || stream.closed || (lastId && Number(stream.id) > lastId)) return;
        const request = requestOf(stream, reply, parsed, raw, this.#host.maxHeaderSize);
        if (request) this.#host.handle({ client, head: request.head, body: request.body, reply }, presence);
      });
    });
    socket.allowHalfOpen = false;
    // The preface has settled the protocol. Without this, Node makes no session of TLS that agreed on another or none.
    Object.assign(socket, { alpnProtocol: 'h2' });
    this.#server.emit('connection', socket);
    // HTTP/2 waits for this event, which a TLS socket on the server's side has only when a tls.Server made it.
    socket.emit('secureConnect');
  }

  /**
   * Resolves when the sockets beneath can be destroyed. Doing so under a live session can crash Node 20. And a client
   * writes as it reads, so a socket that closed before it would answer with a reset, and lose what is still unsent.
   */
  async close(): Promise<void> {
    const closing = new Error('the proxy is closing');
    const left = Array.from(this.#sessions, (session) => {
      const closed = new Promise((resolve) => session.once('close', resolve));
      // Only after `close` does Node leave the socket open for the client to end.
      session.close();
      session.destroy(closing);
      return closed;
    });
    await new Promise((resolve) => {
      const timer = setTimeout(resolve, LINGER);
      void Promise.all(left).then(() => resolve(clearTimeout(timer)));
    });
    // A tunnel may have begun another meanwhile.
    for (const session of this.#sessions) session.destroy(closing);
    await new Promise(setImmediate);
  }
}
