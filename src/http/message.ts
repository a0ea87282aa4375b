import type { RawHeaders } from './headers.ts';

export type HttpVersion = '1.0' | '1.1' | '2.0';

export interface RequestHead {
  method: string;
  /** The method as the client spelled it, where `method` has been put in upper case. */
  spelling?: string;
  /** As on the request line: a path, an absolute URL, an authority or `*`. */
  target: string;
  httpVersion: HttpVersion;
  headers: RawHeaders;
}

export interface ResponseHead {
  status: number;
  statusText: string;
  httpVersion: HttpVersion;
  headers: RawHeaders;
}

/** Bytes that are not the HTTP they should be. `status` is what a client that sent them is told. */
export class MalformedMessage extends Error {
  readonly status: number;

  constructor(message: string, status = 400) {
    super(message);
    this.status = status;
  }
}

/** Puts the method in upper case for rules and records. The origin gets the client's own spelling. */
export function normalizeMethod(head: RequestHead): void {
  const method = head.method.toUpperCase();
  if (method === head.method) return;
  // These two decide where a message ends, so both sides must agree on them.
  if (method !== 'HEAD' && method !== 'CONNECT') head.spelling = head.method;
  head.method = method;
}

/** Whether a response can have a body at all (RFC 9112, section 6.3). */
export function mayHaveBody(method: string, status: number): boolean {
  return method !== 'HEAD' && status >= 200 && status !== 204 && status !== 304;
}
