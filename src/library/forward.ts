import type { IncomingMessage, ServerResponse } from 'node:http';
import { failurePage } from '../exchange/failure-page.ts';
import { ExplainedError } from '../http/explained-error.ts';
import { applyHeaderEdits, HeaderSnapshot, mapOf, takeEdits } from '../http/header-map.ts';
import { type HeaderMap, headerValue, pairsOf, type RawHeaders, withoutHeaders } from '../http/headers.ts';
import { NOT_IN_FIELD } from '../http/http1/head.ts';
import { mayHaveBody } from '../http/message.ts';
import { asError } from '../text/errors.ts';
import { type Hop, hopTo } from './hop.ts';
import { type Network, PLAIN_NETWORK } from './network.ts';
import { type OriginResponse, type OutboundOptions, RequestStream, statedLength } from './request.ts';

export interface ForwardOptions extends OutboundOptions {
  /**
   * Where the request goes. A bare origin, such as `http://localhost:3000`, keeps the request's own path and query.
   * Default: `req.url`, which a client of a proxy makes a full URL.
   */
  url?: string | URL;
  /** Sees the response before the client does, and may change its status and headers, or end `res` itself. */
  onResponse?(response: OriginResponse, res: ServerResponse): unknown;
}

/** Middleware before `forward` may have edited `req.headers`, which the raw list does not show. */
function edited(raw: RawHeaders, map: HeaderMap): RawHeaders {
  const spellings = new Map<string, string>();
  takeEdits(map, new HeaderSnapshot(mapOf(raw)), spellings);
  return applyHeaderEdits(raw, map, spellings);
}

function firstHop(req: IncomingMessage, { url }: ForwardOptions): Hop {
  const { url: own = '/', method = 'GET' } = req;
  const hop = hopTo(url ?? own, method, edited(req.rawHeaders, { ...req.headers }));
  if (url === undefined || /^\w+:\/\/[^/?#]+$/.test(String(url))) hop.target = own.replace(/^\w+:\/\/[^/?#]*\/?/, '/');
  return hop;
}

const writable = (text: string): string => text.replace(NOT_IN_FIELD, ' ');

function writeHead(res: ServerResponse, status: number, text: string, raw: RawHeaders): void {
  if (!(status >= 200 && status <= 999)) throw new RangeError(`The status ${status} is not from 200 to 999.`);
  const statusText = writable(text);
  // Node frames the body for its client itself, and mangles a Content-Disposition that follows the length.
  const length = headerValue(raw, 'content-length');
  const chunked = length === undefined && res.req.httpVersion !== '1.0' && mayHaveBody(res.req.method ?? '', status);
  const headers = withoutHeaders(
    raw.map(writable),
    'transfer-encoding',
    'content-length',
    ...(chunked ? [] : ['trailer']),
  );
  if (length !== undefined) headers.push('Content-Length', length);
  if (res.getHeaderNames().length === 0) {
    res.writeHead(status, statusText, headers);
    return;
  }
  const own = new Set(res.getHeaderNames());
  for (const [name, value] of pairsOf(headers)) {
    if (!own.has(name.toLowerCase()) || name.toLowerCase() === 'set-cookie') res.appendHeader(name, value);
  }
  res.writeHead(status, statusText);
}

type Forward = (req: IncomingMessage, res: ServerResponse, options?: ForwardOptions) => Promise<Error | undefined>;

/**
 * Forwards a request of any `node:http` server, and streams the response back. An origin that fails gives the client
 * a 502 or 504 with the cause. The promise resolves when the exchange is over, with the error if there was one.
 *
 * @example
 * http.createServer((req, res) => forward(req, res, { url: 'http://localhost:3000' }));
 */
export const forward: Forward = forwardOver(PLAIN_NETWORK);

/** @internal */
export function forwardOver(network: Network): Forward {
  return async (req, res, options = {}) => {
    let stream: RequestStream | undefined;
    let failure: ExplainedError | undefined;

    const fail = (error: unknown): void => {
      failure =
        error instanceof ExplainedError ? error : new ExplainedError(500, 'FORWARD_FAILED', asError(error).message);
      req.resume();
      if (res.writableEnded) return;
      // What was written still leaves, and the missing end shows the client that the body is cut.
      if (res.headersSent) {
        res.write('', () => res.destroy());
        return;
      }
      const { head, body } = failurePage(failure, req.rawHeaders);
      res.writeHead(head.status, mapOf(head.headers)).end(body);
    };
    const onResponse = async (response: OriginResponse): Promise<void> => {
      const { statusCode, statusMessage } = response;
      await options.onResponse?.(response, res);
      if (res.headersSent || res.destroyed) return void stream?.destroy();
      const text =
        response.statusCode !== statusCode && response.statusMessage === statusMessage ? '' : response.statusMessage;
      writeHead(res, response.statusCode, text, edited(response.rawHeaders, response.headers));
      stream?.on('end', () => res.addTrailers(pairsOf(stream?.rawTrailers.map(writable) ?? []))).pipe(res);
      // A stream's head must not wait for its first event. An empty latin1 write keeps the head's bytes as they are.
      res.write('', 'latin1');
    };

    try {
      const hop = firstHop(req, options);
      if (statedLength(hop.headers) !== 0 && req.readableDidRead)
        throw new Error("The request's body has been read already. Call forward before any body parser.");
      stream = new RequestStream(network, hop, { ...options, onResponse }).on('error', fail);
      stream.forward(req);
    } catch (error) {
      fail(error);
    }
    if (!res.destroyed) await new Promise((resolve) => res.once('close', resolve));
    stream?.destroy();
    return failure;
  };
}
