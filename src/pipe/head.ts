import type { RawHeaders } from '../http/headers.ts';
import { type Framing, requestFraming, responseFraming } from '../http/http1/framing.ts';
import { formatFields, parseRequestHead, parseResponseHead } from '../http/http1/head.ts';
import type { RequestHead, ResponseHead } from '../http/message.ts';
import { printable } from '../text/printable.ts';
import { STATUS_START } from './sniff.ts';

interface Written {
  /** The whole block as it came, through its empty line. Each character is one byte. */
  text: string;
  /** The start line, without its line end. */
  line: string;
  newline: '\r\n' | '\n';
}

/** A request's or a response's header block, both parsed and as written. */
export type Head = Written & (({ kind: 'request' } & RequestHead) | ({ kind: 'response' } & ResponseHead));

/** Throws `MalformedMessage`. */
export function parseHead(text: string): Head {
  const end = text.indexOf('\n');
  const newline = text[end - 1] === '\r' ? '\r\n' : '\n';
  const line = text.slice(0, end + 1 - newline.length);
  if (STATUS_START.test(line)) return { kind: 'response', text, line, newline, ...parseResponseHead(text) };
  // curl and browsers write out HTTP/2 and HTTP/3 requests in the syntax of HTTP/1.1.
  const asHttp1 = line.replace(/ HTTP\/[23](?:\.0)?$/, ' HTTP/1.1') + text.slice(line.length);
  return { kind: 'request', text, line, newline, ...parseRequestHead(asHttp1) };
}

export function formatHead(line: string, headers: RawHeaders, newline: Head['newline'] = '\r\n'): string {
  return `${line}\r\n${formatFields(headers)}\r\n`.replaceAll('\r\n', newline);
}

/** How the head says that its body ends. `method` is that of a response's request. Throws `MalformedMessage`. */
export function framingOf(head: Head, method = 'GET'): Framing {
  return head.kind === 'request' ? requestFraming(head) : responseFraming(head, method);
}

export function latin1Bytes(text: string): Buffer {
  return Buffer.from(text, 'latin1');
}

/** A line of a head as people read it, safe for a terminal. */
export function readable(line: string): string {
  return printable(latin1Bytes(line).toString('utf8'));
}

/** Names a message in a report. */
export function nameOf({ line }: Head): string {
  return `"${readable(line.length > 100 ? `${line.slice(0, 100)}...` : line.trimEnd())}"`;
}
