import { applyHeaderEdits } from '../../http/header-map.ts';
import { headerValue, type RawHeaders, withoutHeaders } from '../../http/headers.ts';
import { destinationOf, originOf } from '../../http/hosts.ts';
import { TOKEN } from '../../http/http1/head.ts';
import { STALE_HEADERS } from '../../http/stale-headers.ts';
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

/** The path stays as it was typed, which the URL parser would not allow. */
function checkedUrl(url: string): string {
  const path = /^https?:\/\/[^/?#@\\]+([^#]*)/i.exec(url)?.[1];
  const destination = URL.canParse(url) ? destinationOf(new URL(url)) : undefined;
  if (!destination?.port || path === undefined || !/^(?:$|[/?])/.test(path))
    throw new UserError(`"${url.slice(0, 200)}" is not an http or https URL such as https://example.com/path.`);
  return originOf(destination) + path;
}

/** A request at a breakpoint, before the origin is asked. */
export class PausedRequest implements PausedSide {
  readonly #host: PauseHost;
  readonly #context: ChainContext;
  readonly #headers: RawHeaders;

  constructor(host: PauseHost, context: ChainContext) {
    this.#host = host;
    this.#context = context;
    this.#headers = applyHeaderEdits(host.req.rawHeaders, host.req.headers, new Map());
  }

  get headers(): RawHeaders {
    return this.#headers;
  }

  readBody(): Promise<Buffer> {
    return this.#host.body.readWhole();
  }

  message(body: PausedBody): PausedMessage {
    const { method, href, headers } = this.#host.req;
    return { on: 'request', method, url: href, headers: this.#headers, ...shownBody(body, headers) };
  }

  apply(edits: PauseEdits, body: PausedBody): void {
    if (edits.status === undefined) this.#edit(edits, body);
    else this.#answer(edits.status, edits);
  }

  #edit(edits: PauseEdits, body: PausedBody): void {
    const { req, exchange } = this.#host;
    const { method = req.method, url = req.href } = edits;
    if (!TOKEN.test(method) || method.toUpperCase() === 'CONNECT')
      throw new UserError(`"${method.slice(0, 50)}" is not a method that can be sent.`);
    const target = url === req.href ? req.url : checkedUrl(url);
    const headers = edits.headers && checkedHeaders(edits.headers, this.#headers);
    if (edits.body && exchange.addressed.upgrade) throw new UserError('A request to switch protocols takes no body.');

    req.method = method;
    req.url = target;
    if (headers) {
      const fixed = headerValue(headers, 'host') === undefined ? [...FRAMING, 'host'] : FRAMING;
      applyHeaders(req.headers, this.#headers, headers, fixed);
    }
    const bytes = edits.body === undefined ? undefined : editedBody(edits.body, body, req.headers);
    if (!bytes) return;
    for (const name of STALE_HEADERS) delete req.headers[name];
    this.#host.body.replace(bytes);
    this.#context.changed('request', 'body', 'edited the body');
  }

  #answer(status: number, { method, url, headers = [], body = '' }: PauseEdits): void {
    const { req, res, record } = this.#host;
    if ((method ?? req.method) !== req.method || (url ?? req.href) !== req.href)
      throw new UserError('With a status the request is answered here, so its method and URL cannot be changed.');
    checkStatus(status);
    checkBodyFits(body, record.request.method, status);
    const sent = withoutHeaders(checkedHeaders(headers), ...FRAMING);
    if (body && headerValue(sent, 'content-type') === undefined) sent.push('Content-Type', 'text/plain; charset=utf-8');
    res.writeHead(status, sent);
    res.end(editedBody(body, { bytes: Buffer.alloc(0) }, res.headers));
  }
}
