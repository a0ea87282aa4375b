import type { Socket } from 'node:net';
import type { BodySink } from '../http/body.ts';
import { ExplainedError } from '../http/explained-error.ts';
import { responseHeadersOnward } from '../http/hop-by-hop.ts';
import { hostAndPort } from '../http/hosts.ts';
import { IdleTimer } from '../http/idle-timer.ts';
import type { ResponseHead } from '../http/message.ts';
import { explain } from './dial/failures.ts';
import type { Attempt, OriginRequest, ResponseReceiver } from './types.ts';

const IDEMPOTENT = new Set(['GET', 'HEAD', 'OPTIONS', 'TRACE', 'PUT', 'DELETE']);
/** How much of an idempotent request's body is kept, so that it can be sent again. */
const MAX_REPLAY = 1024 * 1024;

/** One request on its way to an origin, over however many tries. The calls of both HTTP versions report here. */
export class UpstreamRequest {
  readonly request: OriginRequest;
  readonly receiver: ResponseReceiver;
  /** The try in progress. */
  call: Attempt | undefined;
  /** The receiver has had its last word, or wants no more. */
  over = false;
  retried = false;
  readonly #retry: (upstreamRequest: UpstreamRequest) => void;
  /** The body so far, for as long as a second try is allowed. */
  #replay: Buffer[] | undefined;
  #replaySize = 0;
  #uploading = false;
  #sink: BodySink | undefined;
  #silence: IdleTimer | undefined;
  #heldBack = false;

  constructor(request: OriginRequest, receiver: ResponseReceiver, retry: (upstreamRequest: UpstreamRequest) => void) {
    this.request = request;
    this.receiver = receiver;
    this.#retry = retry;
    if (IDEMPOTENT.has(request.method)) this.#replay = [];
    receiver.onDrain = () => {
      this.#heldBack = false;
      this.#silence?.moved();
      if (!this.over) this.call?.resume();
    };
  }

  /** Fails the transfer when nothing moves for this long, unless the client is the one who holds it up. */
  limitSilence(ms: number): void {
    this.#silence = new IdleTimer(ms, () => {
      const { body } = this.request;
      const awaitsUpload = this.#sink && body && !body.readableEnded && !body.isPaused();
      if (this.#heldBack || awaitsUpload) return;
      const { host, port } = this.request.route;
      const message = `${hostAndPort(host, port)} timed out: it was silent for ${ms} ms.`;
      this.call?.cancel();
      this.fail(
        new ExplainedError(504, 'ORIGIN_TIMEOUT', message, 'Allow longer with --active-timeout, or 0 for no deadline.'),
      );
    });
  }

  /** Writes the request's body to `sink`, from its first byte. It may go on after the response has ended. */
  upload(sink: BodySink): void {
    const { body } = this.request;
    if (!body) return;
    this.#sink = sink;
    sink.onDrain = () => body.resume();
    for (const chunk of this.#replay ?? []) sink.write(chunk);
    if (this.retried) this.#replay = undefined;
    if (body.readableEnded) sink.end(body.trailers);
    else if (body.destroyed) this.call?.cancel();
    body.resume();
    if (this.#uploading) return;
    this.#uploading = true;
    body.on('data', (chunk: Buffer) => {
      this.#silence?.moved();
      this.#replaySize += chunk.length;
      if (this.#replaySize > MAX_REPLAY && this.#sink) this.#replay = undefined;
      this.#replay?.push(chunk);
      if (this.#sink?.write(chunk) === false) body.pause();
    });
    body.on('end', () => {
      this.#silence?.moved();
      this.#sink?.end(body.trailers);
    });
    body.on('close', () => body.readableEnded || this.call?.cancel());
  }

  /** The origin takes no more of the body. The rest is read and dropped, so that the client can finish. */
  stopUpload(): void {
    this.#sink = undefined;
    this.request.body?.resume();
  }

  inform(head: ResponseHead): void {
    if (this.#heard(head)) this.receiver.inform(head);
  }

  start(head: ResponseHead): void {
    if (this.#heard(head)) this.receiver.start(head);
  }

  write(chunk: Buffer): boolean {
    if (this.over) return true;
    this.#silence?.moved();
    this.#heldBack = !this.receiver.write(chunk);
    return !this.#heldBack;
  }

  end(trailers?: string[]): void {
    if (this.#finish()) this.receiver.end(trailers);
  }

  switched(head: ResponseHead, socket: Socket): void {
    this.call = undefined;
    if (this.#heard(head) && this.#finish()) this.receiver.switched(head, socket);
    else socket.destroy();
  }

  /** `stale` says that the connection had served before, and may have been closing as the request went out. */
  fail(error: unknown, stale = false): void {
    this.call = undefined;
    if (stale && this.#replay && !this.retried && !this.over) {
      this.retried = true;
      this.#sink = undefined;
      this.request.body?.pause();
      this.#retry(this);
      return;
    }
    this.stopUpload();
    if (this.#finish()) this.receiver.fail(explain(error, this.request.route));
  }

  cancel(): void {
    this.#finish();
    this.call?.cancel();
    this.call = undefined;
    this.stopUpload();
  }

  #heard(head: ResponseHead): boolean {
    this.#replay = undefined;
    this.#silence?.moved();
    head.headers = responseHeadersOnward(head.headers, head.status);
    return !this.over;
  }

  #finish(): boolean {
    if (this.over) return false;
    this.over = true;
    this.#replay = undefined;
    this.#silence?.stop();
    this.#silence = undefined;
    return true;
  }
}
