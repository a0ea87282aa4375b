import { Transform } from 'node:stream';
import { BodyTooLarge, codingsOf, decodeBody } from '../../http/codings/codings.ts';
import { applyHeaderEdits } from '../../http/header-map.ts';
import { headerValue, mediaTypeOf, type RawHeaders } from '../../http/headers.ts';
import { isEndlessType } from '../../http/media.ts';
import { UserError } from '../../text/errors.ts';
import type { PausedMessage, PauseEdits } from '../../traffic/pause.ts';
import type { ChainContext } from '../context.ts';
import {
  applyHeaders,
  checkBodyFits,
  checkedHeaders,
  checkStatus,
  editedBody,
  FRAMING,
  type PausedBody,
  shownBody,
} from './edits.ts';
import type { PausedSide, PauseHost } from './types.ts';

/** Gives these bytes and ends, whatever it is given and however long that goes on. */
function giving(bytes: Buffer): Transform {
  const stream = new Transform({ transform: (_chunk, _encoding, done) => done() });
  stream.push(bytes);
  stream.push(null);
  return stream;
}

/** A response at a breakpoint. Its head waits in a `headers` listener, and its body before any rule. */
export class PausedResponse implements PausedSide {
  readonly #host: PauseHost;
  readonly #context: ChainContext;
  readonly #headers: RawHeaders;

  constructor(host: PauseHost, context: ChainContext) {
    this.#host = host;
    this.#context = context;
    this.#headers = applyHeaderEdits(host.state.origin?.head.headers ?? [], host.res.headers, new Map());
  }

  /** Those that describe the body as it comes. */
  get headers(): RawHeaders {
    if (!this.#fromOrigin) return this.#headers;
    return this.#host.state.origin?.hasBody ? this.#host.state.origin.head.headers : [];
  }

  get #fromOrigin(): boolean {
    return this.#host.state.stage === 'head';
  }

  get #bodiless(): boolean {
    return this.#fromOrigin && !this.#host.state.origin?.hasBody;
  }

  async readBody(limit: number): Promise<Buffer> {
    if (this.#bodiless) return Buffer.alloc(0);
    const codings = codingsOf(headerValue(this.headers, 'content-encoding'));
    const raw = await this.#host.waitingResponse.peek(limit);
    if (!raw) throw new BodyTooLarge(limit);
    return decodeBody(raw, codings, limit);
  }

  message(body: PausedBody): PausedMessage {
    const { req, res } = this.#host;
    const head = { method: req.method, url: req.href, status: res.statusCode, headers: this.#headers };
    return { on: 'response', ...head, ...shownBody(body, res.headers) };
  }

  apply(edits: PauseEdits, body: PausedBody): void {
    const { req, res, record } = this.#host;
    const { method = req.method, url = req.href, status = res.statusCode } = edits;
    if (method !== req.method || url !== req.href)
      throw new UserError('The request has been sent, so its method and URL cannot be changed. Resend it instead.');
    if (status !== res.statusCode) checkStatus(status);
    checkBodyFits(edits.body, record.request.method, status);
    const headers = edits.headers && checkedHeaders(edits.headers, this.#headers);
    const type = mediaTypeOf(headerValue(headers ?? this.#headers, 'content-type'));
    const byRule = 'bytes' in body && !this.#bodiless && status !== 206 && !isEndlessType(type);
    const keepsBody = edits.body === undefined || edits.body === shownBody(body, res.headers).body;
    if (!keepsBody && status === 206 && !this.#fromOrigin)
      throw new UserError('A range from a rule or a replay cannot be replaced. Give the status 200, or no body.');

    res.statusCode = status;
    if (headers) applyHeaders(res.headers, this.#headers, headers, FRAMING);
    const bytes = keepsBody ? undefined : editedBody(edits.body as string, body, res.headers);
    if (!bytes) return;
    if (byRule) {
      this.#host.prependResponseRule({ context: this.#context, value: { kind: 'bytes', apply: () => bytes } });
    } else if (!this.#fromOrigin) {
      this.#host.prependResponseRule({ context: this.#context, value: { kind: 'stream', open: () => giving(bytes) } });
    } else {
      // No rule is given such a body, so the edit answers in the origin's place.
      this.#host.settle(this.#context);
      res.end(bytes);
    }
  }
}
