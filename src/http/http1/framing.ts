import { headerValue, type RawHeaders, tokensOf } from '../headers.ts';
import { MalformedMessage, mayHaveBody, type RequestHead, type ResponseHead } from '../message.ts';
import { parseFields } from './head.ts';

/** How an HTTP/1 body ends: after a number of bytes, with its last chunk, or with the connection. */
export type Framing = number | 'chunked' | 'close';

const DIGITS = /^\d{1,15}$/;
const CHUNK_SIZE = /^[ \t]*0*([0-9a-f]{1,13})[ \t]*(?:;|\r?\n$)/i;

/** A Content-Length's number. Repeats that agree count as one; undefined when it is no number. */
export function parseLength(value: string): number | undefined {
  if (DIGITS.test(value)) return Number(value);
  const lengths = new Set(tokensOf(value).map((each) => (DIGITS.test(each) ? Number(each) : Number.NaN)));
  if (lengths.size > 1) throw new MalformedMessage(`The Content-Length headers disagree: ${value.slice(0, 80)}`);
  const [length] = lengths;
  return Number.isNaN(length) ? undefined : length;
}

/** Refuses any framing that could be read in two ways (RFC 9112, section 6.3). */
export function requestFraming({ headers, httpVersion }: RequestHead): number | 'chunked' {
  const length = headerValue(headers, 'content-length');
  const coding = headerValue(headers, 'transfer-encoding');
  if (coding === undefined) {
    const size = length === undefined ? 0 : parseLength(length);
    if (size === undefined) throw new MalformedMessage('The Content-Length is not a number');
    return size;
  }
  if (length !== undefined) throw new MalformedMessage('The request has both Content-Length and Transfer-Encoding');
  const codings = tokensOf(coding);
  if (httpVersion === '1.0' || codings.length === 0 || codings.indexOf('chunked') !== codings.length - 1) {
    throw new MalformedMessage('A request with Transfer-Encoding must be HTTP/1.1 and name "chunked" once, last');
  }
  return 'chunked';
}

export function responseFraming({ status, headers }: ResponseHead, method: string): Framing {
  if (!mayHaveBody(method, status)) return 0;
  const coding = headerValue(headers, 'transfer-encoding');
  if (coding !== undefined && tokensOf(coding).includes('chunked')) return 'chunked';
  const length = headerValue(headers, 'content-length');
  return (length === undefined ? undefined : parseLength(length)) ?? 'close';
}

/** Takes one body out of a connection's bytes. */
export class BodyReader {
  readonly #limit: number;
  #expecting: 'bytes' | 'size' | 'chunk' | 'chunk end' | 'trailers' | 'nothing';
  #remaining: number;
  #line = '';
  #trailerText = '';
  trailers: RawHeaders | undefined;

  /** `limit` bounds a chunk's size line and the trailers. */
  constructor(framing: Framing, limit: number) {
    this.#limit = limit;
    this.#expecting = framing === 'chunked' ? 'size' : framing === 0 ? 'nothing' : 'bytes';
    this.#remaining = typeof framing === 'number' ? framing : Number.POSITIVE_INFINITY;
  }

  get done(): boolean {
    return this.#expecting === 'nothing';
  }

  /** Whether every byte of content has come, should the connection end here. */
  get mayEnd(): boolean {
    if (this.#expecting === 'bytes') return this.#remaining === Number.POSITIVE_INFINITY;
    return this.#expecting === 'trailers' || this.done;
  }

  /** Gives the content in `chunk` to `onData`, and returns how many of its bytes belong to this body. */
  read(chunk: Buffer, onData: (data: Buffer) => void): number {
    let at = 0;
    while (at < chunk.length && this.#expecting !== 'nothing') {
      if (this.#expecting === 'bytes' || this.#expecting === 'chunk') {
        const size = Math.min(this.#remaining, chunk.length - at);
        const data = size === chunk.length ? chunk : chunk.subarray(at, at + size);
        at += size;
        this.#remaining -= size;
        if (this.#remaining === 0) this.#expecting = this.#expecting === 'chunk' ? 'chunk end' : 'nothing';
        onData(data);
        continue;
      }
      const end = chunk.indexOf(10, at) + 1;
      this.#line += chunk.toString('latin1', at, end || chunk.length);
      if (this.#line.length + this.#trailerText.length > this.#limit) {
        throw new MalformedMessage(`A chunk's size line or the trailers are larger than ${this.#limit} bytes`);
      }
      at = end || chunk.length;
      if (end > 0) this.#takeLine();
    }
    return at;
  }

  #takeLine(): void {
    const line = this.#line;
    const empty = line === '\r\n' || line === '\n';
    this.#line = '';
    if (this.#expecting === 'chunk end') {
      if (!empty) throw new MalformedMessage('A chunk is longer than its stated size');
      this.#expecting = 'size';
    } else if (this.#expecting === 'size') {
      const size = CHUNK_SIZE.exec(line)?.[1];
      if (size === undefined) throw new MalformedMessage(`${JSON.stringify(line.slice(0, 40))} is not a chunk's size`);
      this.#remaining = Number.parseInt(size, 16);
      this.#expecting = this.#remaining === 0 ? 'trailers' : 'chunk';
    } else if (empty) {
      if (this.#trailerText !== '')
        this.trailers = parseFields(this.#trailerText.replace(/\0|\r(?!\n)/g, ' '), 0, false);
      this.#expecting = 'nothing';
    } else {
      this.#trailerText += line;
    }
  }
}
