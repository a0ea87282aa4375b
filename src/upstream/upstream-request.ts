import type { Socket } from 'node:net';
import { ExplainedError } from '../http/explained-error.ts';
import { headerValue } from '../http/headers.ts';
import { responseHeadersOnward } from '../http/hop-by-hop.ts';
import { hostAndPort } from '../http/hosts.ts';
import type { ResponseHead } from '../http/message.ts';
import type { BodySink } from '../transport/body.ts';
import { IdleTimer } from '../transport/idle-timer.ts';
import { localNetworkRefusal } from './dial/address-spaces.ts';
import { explain } from './dial/failures.ts';
import type { Attempt, OriginRequest, ResponseReceiver } from './types.ts';

/** RFC 9110, sections 9.2.1 and 9.2.2. */
const SAFE = new Set(['GET', 'HEAD', 'OPTIONS', 'TRACE']);
const IDEMPOTENT = new Set([...SAFE, 'PUT', 'DELETE']);
const MAX_REFUSALS = 5;
/** Each of these says that the origin served others, so the request's turn does come. */
const MAX_DEFERRALS = 200;

/**
 * Why a failed request may be worth another try:
 * - `stale`: its connection had been idle, and may have been closing or dead. The origin may have acted on it.
 * - `refused`: the origin says that it did not process it.
 * - `deferred`: the same, on a connection that did take earlier requests.
 * - `unreadable`: the origin has answered it, in HTTP/2 that Node refuses.
 */
export type Setback = 'stale' | 'refused' | 'deferred' | 'unreadable';

/** One request on its way to an origin, over however many attempts. Those of both HTTP versions report here. */
export class UpstreamRequest {
  readonly request: OriginRequest;
  readonly receiver: ResponseReceiver;
  attempt: Attempt | undefined;
  /** The receiver has had its last word, or wants no more. */
  over = false;
  /** Called once: when it is over, or when a response begins that may never end. */
  onAnswered: (() => void) | undefined;
  /** The page at a public address for which a browser has made the request. */
  publicPage: string | undefined;
  readonly #resend: (upstreamRequest: UpstreamRequest) => void;
  #setbacks: Record<Setback, number> | undefined;
  /** The body so far, for as long as another attempt is possible. */
  #replay: Buffer[] | undefined = [];
  #replaySize = 0;
  #maxReplay = 0;
  #uploading = false;
  #sink: BodySink | undefined;
  #silence: IdleTimer | undefined;
  #heldBack = false;

  constructor(request: OriginRequest, receiver: ResponseReceiver, resend: (upstreamRequest: UpstreamRequest) => void) {
    this.request = request;
    this.receiver = receiver;
    this.#resend = resend;
    receiver.onDrain = () => {
      this.#heldBack = false;
      this.#silence?.moved();
      if (!this.over) this.attempt?.resume();
    };
  }

  get resent(): boolean {
    return this.#setbacks !== undefined;
  }

  /** Fails the request, and returns true, when a public page would reach this machine or the local network. */
  refuses({ local }: { local: boolean }): boolean {
    if (!local || this.publicPage === undefined) return false;
    this.fail(localNetworkRefusal(this.publicPage, this.request.route));
    return true;
  }

  /** Fails the request when nothing moves for this long, unless the client is the one who holds it up. */
  limitSilence(ms: number): void {
    this.#silence = new IdleTimer(ms, () => {
      const { body } = this.request;
      const awaitsUpload = this.#sink && body && !body.readableEnded && !body.isPaused();
      if (this.#heldBack || awaitsUpload) return;
      const { host, port } = this.request.route;
      const message = `${hostAndPort(host, port)} timed out: it was silent for ${ms} ms.`;
      this.attempt?.cancel();
      this.fail(
        new ExplainedError(504, 'ORIGIN_TIMEOUT', message, 'Allow longer with --active-timeout, or 0 for no deadline.'),
      );
    });
  }

  /**
   * Writes the request's body to `sink`, from its first byte. It may go on after the response has ended. Once more
   * than `maxReplay` bytes have gone, the request cannot be sent again.
   */
  upload(sink: BodySink, maxReplay: number): void {
    const { body } = this.request;
    if (!body) return;
    this.#sink = sink;
    this.#maxReplay = maxReplay;
    sink.onDrain = () => body.resume();
    for (const chunk of this.#replay ?? []) sink.write(chunk);
    if (body.readableEnded) sink.end(body.trailers);
    else if (body.destroyed) this.attempt?.cancel();
    body.resume();
    if (this.#uploading) return;
    this.#uploading = true;
    body.on('data', (chunk: Buffer) => {
      this.#silence?.moved();
      this.#replaySize += chunk.length;
      if (this.#replaySize > this.#maxReplay && this.#sink) this.#replay = undefined;
      this.#replay?.push(chunk);
      if (this.#sink?.write(chunk) === false) body.pause();
    });
    body.on('end', () => {
      this.#silence?.moved();
      this.#sink?.end(body.trailers);
    });
    body.on('close', () => {
      if (!body.readableEnded) this.attempt?.cancel();
    });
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
    if (this.onAnswered && headerValue(head.headers, 'content-length') === undefined) this.#answered();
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
    this.attempt = undefined;
    if (this.#heard(head) && this.#finish()) this.receiver.switched(head, socket);
    else socket.destroy();
  }

  /** Tells the receiver why there is no response, unless the setback allows another attempt. */
  fail(error: unknown, setback?: Setback): void {
    this.attempt = undefined;
    if (setback && this.#mayResend(setback)) {
      this.#sink = undefined;
      this.request.body?.pause();
      this.#resend(this);
      return;
    }
    this.stopUpload();
    if (this.#finish()) this.receiver.fail(explain(error, this.request.route));
  }

  cancel(): void {
    this.#finish();
    this.attempt?.cancel();
    this.attempt = undefined;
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
    this.#answered();
    return true;
  }

  #answered(): void {
    const { onAnswered } = this;
    this.onAnswered = undefined;
    onAnswered?.();
  }

  #mayResend(setback: Setback): boolean {
    if (!this.#replay) return false;
    this.#setbacks ??= { stale: 0, refused: 0, deferred: 0, unreadable: 0 };
    const count = ++this.#setbacks[setback];
    if (setback === 'unreadable') return count === 1 && SAFE.has(this.request.method);
    if (setback === 'stale') return count === 1 && IDEMPOTENT.has(this.request.method);
    return count < (setback === 'refused' ? MAX_REFUSALS : MAX_DEFERRALS);
  }
}
