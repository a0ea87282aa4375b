// Tells what a client speaks from its first bytes.
import { type ClientHello, HANDSHAKE_RECORD, readClientHello } from '../tls/client-hello.ts';

export type SniffResult =
  | { kind: 'http1'; target?: string | undefined }
  | { kind: 'http2' | 'socks' | 'other' }
  | { kind: 'tls'; hello: ClientHello };

/** The bytes so far could still begin TLS or HTTP. */
export interface Undecided {
  kind: 'undecided';
  /** The length that the bytes must reach before they can tell more. */
  needed: number;
  /** They begin as hardly anything else does. */
  surely: boolean;
}

const HTTP2_PREFACE = 'PRI * HTTP/2.0\r\n';
const USUAL_METHOD = /^[\r\n]*(?:GET|HEAD|POST|PUT|DELETE|OPTIONS|PATCH|TRACE|CONNECT) /;
const REQUEST_LINE = /^[\r\n]*[\w-]+ +(\S+) +HTTP\/1\.\d *\r?\n/;
const REQUEST_LINE_START = /^[\r\n]*(?:[A-Z][A-Z_-]*(?: +(?:[/*h]\S*(?: +(?:H[HTP/.\d]*\r?)?)?)?)?)?$/;
const LONG_LINE = 4096;

export function sniff(bytes: Buffer, maxHeaderSize: number): SniffResult | Undecided {
  if (bytes[0] === HANDSHAKE_RECORD) {
    const hello = readClientHello(bytes);
    if (typeof hello === 'number') return { kind: 'undecided', needed: hello, surely: bytes.length > 5 };
    return hello ? { kind: 'tls', hello } : { kind: 'other' };
  }
  if (bytes[0] === 4 || bytes[0] === 5) return { kind: 'socks' };
  const text = bytes.toString('latin1');
  if (text.startsWith(HTTP2_PREFACE)) return { kind: 'http2' };
  const line = REQUEST_LINE.exec(text);
  if (line) return { kind: 'http1', target: line[1] };
  if (!REQUEST_LINE_START.test(text)) return { kind: 'other' };
  const usual = USUAL_METHOD.test(text);
  // So long a line is left to the HTTP reader, which gets its rest in linear time.
  if (text.length > Math.min(maxHeaderSize, LONG_LINE)) return { kind: usual ? 'http1' : 'other' };
  return { kind: 'undecided', needed: bytes.length + 1, surely: usual && text.includes('/') };
}
