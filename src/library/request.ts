// The one way out of `request`, `forward` and a site file's `fetch`: through the proxy's own upstream code.
import type { IncomingHttpHeaders, IncomingMessage } from 'node:http';
import { Duplex } from 'node:stream';
import { codingsIn, createDecoder } from '../http/codings/codings.ts';
import { ExplainedError } from '../http/explained-error.ts';
import { mapOf, wireValue, withValues } from '../http/header-map.ts';
import { headerValue, type RawHeaders } from '../http/headers.ts';
import { requestHeadersOnward } from '../http/hop-by-hop.ts';
import { mayHaveBody, type ResponseHead } from '../http/message.ts';
import { type BodySink, noop, RequestBody } from '../transport/body.ts';
import { DEFAULTS, type NetworkOptions } from '../transport/options.ts';
import { BufferingSink, through, watched } from '../transport/sinks.ts';
import type { Upstream } from '../upstream/upstream.ts';
import type { UpstreamRequest } from '../upstream/upstream-request.ts';
import { type Hop, hopAfter, hopTo, urlOf } from './hop.ts';
import { type Network, PLAIN_NETWORK } from './network.ts';

type Done = (error?: Error | null) => void;
type HeaderValue = string | number | string[];

/** A request with one of these methods ends by itself, unless it is written to or piped into at once. */
const BODILESS = new Set(['GET', 'HEAD', 'DELETE', 'OPTIONS']);
const REDIRECTS = new Set([301, 302, 303, 307, 308]);
const DEFAULT_REDIRECTS = 20;

/** The head of an origin's response. */
export interface OriginResponse {
  /** Where it came from, after any redirects. */
  url: string;
  statusCode: number;
  statusMessage: string;
  httpVersion: string;
  headers: IncomingHttpHeaders;
  rawHeaders: string[];
}

export interface OutboundOptions extends NetworkOptions {
  /** Headers to set. A value of `null` removes one. */
  headers?: Record<string, HeaderValue | null | undefined>;
  /** Follows up to 20 redirects, or this many. Credentials are dropped when the origin changes. Default: false. */
  followRedirects?: boolean | number;
  /** The largest response body, in bytes. Default: no bound. */
  maxContentLength?: number;
}

export interface RequestOptions extends OutboundOptions {
  /** Default: GET. */
  method?: string;
  /** Asks for a compressed response, and reads it decompressed. Default: false. */
  decode?: boolean;
  /** The statuses to accept. Any other is an `error` with that `statusCode`. Default: all. */
  statuses?: readonly number[];
  /** Called with the response's head, before its body is read. */
  onResponse?(response: OriginResponse): unknown;
}

/** Undefined for a body in chunks. */
export function statedLength(headers: RawHeaders): number | undefined {
  if (headerValue(headers, 'transfer-encoding') !== undefined) return undefined;
  return Number(headerValue(headers, 'content-length') ?? 0);
}

/** Write the request's body, and read the response's. It emits `response` on itself and on what it is piped to. */
export class RequestStream extends Duplex {
  /** Set from the `response` event on. */
  response: OriginResponse | undefined;
  /** @internal The response's, once its body has ended. */
  rawTrailers: RawHeaders = [];
  readonly #upstream: Upstream;
  readonly #options: RequestOptions;
  readonly #headers = new Map<string, [name: string, value: HeaderValue | null]>();
  #hop: Hop;
  #redirects = 0;
  #sent: UpstreamRequest | undefined;
  #body: RequestBody | undefined;
  /** The body so far, for a redirect that asks for it again. */
  #kept: Buffer[] | undefined;
  #size = 0;
  /** The length that the first request's headers give its body, unless that is chunked. */
  #stated: number | undefined;
  /** The body was given to `end` in one piece, so its length is known. */
  #whole = false;
  #ended = false;
  #forwarded: IncomingMessage | undefined;
  /** Ends the write that waits for the origin. */
  #written: Done | undefined;
  #decoder: Duplex | undefined;
  #received = 0;
  /** The limit holds after decoding too, or a small compressed body could pass it many times over. */
  readonly #output: BodySink = {
    onDrain: noop,
    write: (chunk) => {
      this.#received += chunk.length;
      return !this.#refusesLength(this.#received) && this.push(chunk);
    },
    end: (trailers = []) => {
      this.rawTrailers = trailers;
      this.push(null);
    },
  };

  /** @internal Use `request`. */
  constructor(network: Network, hop: Hop, options: RequestOptions) {
    super();
    this.#upstream = network(options);
    this.#hop = hop;
    this.#options = options;
    if (options.followRedirects) this.#kept = [];
    if (options.decode) this.setHeader('Accept-Encoding', 'gzip, deflate, br, zstd');
    for (const [name, value] of Object.entries(options.headers ?? {}))
      if (value !== undefined) this.#change(name, value);
    if (!BODILESS.has(this.#hop.method)) return;
    const autoEnd = setImmediate(() => {
      if (!this.#sent && !this.writableEnded && !this.destroyed) this.end();
    });
    this.once('pipe', () => clearImmediate(autoEnd));
  }

  setHeader(name: string, value: HeaderValue): this {
    return this.#change(name, value);
  }

  getHeader(name: string): HeaderValue | undefined {
    return this.#headers.get(name.toLowerCase())?.[1] ?? undefined;
  }

  removeHeader(name: string): this {
    return this.#change(name, null);
  }

  override pipe<Destination extends NodeJS.WritableStream>(
    destination: Destination,
    options?: { end?: boolean },
  ): Destination {
    if (this.response) destination.emit('response', this.response);
    else this.once('response', (response) => destination.emit('response', response));
    return super.pipe(destination, options);
  }

  /** @internal Sends the head at once and as it is, and then the body and the trailers of `req`. */
  forward(req: IncomingMessage): void {
    this.#forwarded = req;
    this.#begin();
    req.pipe(this).once('close', () => req.resume());
  }

  override end(...args: unknown[]): this {
    this.#whole = !this.#sent && this.writableLength === 0;
    return super.end(...(args as []));
  }

  override _write(chunk: Buffer, _encoding: string, done: Done): void {
    this.#begin(this.#whole ? chunk.length : undefined);
    this.#size += chunk.length;
    if (this.#size > (this.#stated ?? this.#size)) return void done(this.#wrongLength());
    if (this.#size > DEFAULTS.maxRuleBody) this.#kept = undefined;
    this.#kept?.push(chunk);
    if (this.#body?.add(chunk) === false) this.#written = done;
    else done();
  }

  override _final(done: Done): void {
    this.#begin(0);
    if (this.#size !== (this.#stated ?? this.#size)) return void done(this.#wrongLength());
    this.#ended = true;
    this.#body?.finish(this.#forwarded?.rawTrailers);
    done();
  }

  override _read(): void {
    this.#output.onDrain();
  }

  override _destroy(error: Error | null, done: Done): void {
    this.#sent?.cancel();
    this.#decoder?.destroy();
    done(error);
  }

  #change(name: string, value: HeaderValue | null): this {
    if (value !== null) for (const each of [value].flat()) wireValue(name, each);
    if (this.#sent) throw new Error(`The header ${name} cannot be changed, since the request has been sent.`);
    this.#headers.set(name.toLowerCase(), [name, value]);
    return this;
  }

  /** Sends the head, unless it has gone. `length` is for headers that state none, and undefined asks for chunks. */
  #begin(length?: number): void {
    if (this.#sent) return;
    const headers = withValues(this.#hop.headers, Object.fromEntries(this.#headers.values()));
    const framing = headerValue(headers, 'content-length') ?? headerValue(headers, 'transfer-encoding');
    if (framing === undefined && !this.#forwarded) {
      if (length === undefined) headers.push('Transfer-Encoding', 'chunked');
      else if (length > 0 || !BODILESS.has(this.#hop.method)) headers.push('Content-Length', `${length}`);
    }
    this.#stated = statedLength(headers);
    this.#send({ ...this.#hop, headers });
  }

  #send(hop: Hop): void {
    this.#hop = hop;
    const body = statedLength(hop.headers) === 0 ? undefined : new RequestBody(this.#writeOn);
    this.#body = body;
    for (const chunk of this.#kept ?? []) body?.add(chunk);
    if (this.#ended) body?.finish(this.#forwarded?.rawTrailers);
    // The daemon's parent proxy is no way to this machine's loopback, but one that the call names may be.
    const route = { ...hop.to, mapped: this.#options.upstreamProxy === undefined };
    const fail = (error: Error): void => void this.destroy(error);
    // It holds the body back until the head has been seen.
    const gate = new BufferingSink();
    const start = (head: ResponseHead): void => void this.#start(head, gate).catch(fail);
    this.#sent = this.#upstream.send(
      { ...hop, route, headers: requestHeadersOnward(hop.headers, false), body },
      Object.assign(gate, { start, fail, connected: noop, sent: noop, inform: noop, switched: noop }),
    );
    if (!body) this.#writeOn();
  }

  readonly #writeOn = (): void => {
    const written = this.#written;
    this.#written = undefined;
    written?.();
  };

  /** Too few bytes would leave the origin waiting, and too many would pass for the connection's next request. */
  #wrongLength(): Error {
    const message = `The request's body is not of the ${this.#stated} bytes that its headers state.`;
    return new ExplainedError(502, 'WRONG_LENGTH', message, 'Correct Content-Length, or do not set it.');
  }

  #refusesLength(length: number): boolean {
    const { maxContentLength = Number.POSITIVE_INFINITY } = this.#options;
    if (!(length > maxContentLength)) return false;
    const message = `The response of ${urlOf(this.#hop)} is larger than ${maxContentLength} bytes.`;
    this.destroy(new ExplainedError(502, 'TOO_LARGE', message, 'Raise maxContentLength.'));
    return true;
  }

  #redirect(status: number, location: string): void {
    const { followRedirects } = this.#options;
    const most = followRedirects === true ? DEFAULT_REDIRECTS : Number(followRedirects);
    if (++this.#redirects > most) {
      const message = `There were more than ${most} redirects, the last from ${urlOf(this.#hop)}.`;
      throw new ExplainedError(502, 'TOO_MANY_REDIRECTS', message, 'Look for a loop, or raise followRedirects.');
    }
    const hop = hopAfter(this.#hop, status, location, !this.#body || this.#kept !== undefined);
    this.#sent?.cancel();
    this.#send(hop);
  }

  async #start(head: ResponseHead, gate: BufferingSink): Promise<void> {
    const { status: statusCode, statusText: statusMessage, httpVersion, headers: rawHeaders } = head;
    const { followRedirects, statuses, decode, onResponse } = this.#options;
    const [url, headers] = [urlOf(this.#hop), mapOf(rawHeaders) as IncomingHttpHeaders];
    if (followRedirects && REDIRECTS.has(statusCode) && headers.location !== undefined)
      return this.#redirect(statusCode, headers.location);
    this.#kept = undefined;
    if (mayHaveBody(this.#hop.method, statusCode) && this.#refusesLength(Number(headers['content-length']))) return;
    const response = { url, statusCode, statusMessage, httpVersion, headers, rawHeaders };
    if (statuses && !statuses.includes(statusCode)) {
      const message = `${url} answered ${statusCode}, and only ${statuses.join(', ')} would do.`;
      throw Object.assign(new Error(message), { code: 'UNEXPECTED_STATUS', statusCode, response });
    }
    const codings = decode ? codingsIn(headers) : [];
    if (codings.length > 0) {
      this.#decoder = createDecoder(codings).on('error', (error) => this.destroy(error));
      delete headers['content-encoding'];
      delete headers['content-length'];
    }
    await onResponse?.(response);
    this.response = response;
    this.emit('response', response);
    gate.open(this.#decoder ? this.#decoding(this.#decoder) : this.#output);
  }

  /** Compressed bytes may decode to nothing, so they are counted as well. */
  #decoding(decoder: Duplex): BodySink {
    let size = 0;
    return watched(through(decoder, this.#output), (chunk) => {
      size += chunk.length;
      this.#refusesLength(size);
    });
  }
}

type Requester = (url: string | URL, options?: RequestOptions) => RequestStream;

type Requesters = Requester & Record<'get' | 'post' | 'put' | 'del', Requester>;

/** @internal */
export function requestOver(network: Network): Requesters {
  const requester = (method?: string): Requester => {
    return (url, options = {}) =>
      new RequestStream(network, hopTo(url, (method ?? options.method ?? 'GET').toUpperCase(), []), options);
  };
  return Object.assign(requester(), {
    get: requester('GET'),
    post: requester('POST'),
    put: requester('PUT'),
    del: requester('DELETE'),
  });
}

/**
 * An HTTP request as a duplex stream, over HTTP/1.1 or HTTP/2.
 *
 * @example
 * createReadStream('report.json').pipe(request.put('https://example.com/reports/1')).pipe(process.stdout);
 */
export const request: Requesters = requestOver(PLAIN_NETWORK);
