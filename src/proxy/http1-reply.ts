import type { Socket } from 'node:net';
import type { Reply } from '../exchange/client.ts';
import { headerValue, type RawHeaders, tokensOf, withoutHeaders } from '../http/headers.ts';
import { asksToClose } from '../http/hop-by-hop.ts';
import { formatFields } from '../http/http1/head.ts';
import { mayHaveBody, type RequestHead, type ResponseHead } from '../http/message.ts';
import type { Failure } from '../traffic/record.ts';
import { noop } from '../transport/body.ts';
import { flushSoon, writeSoon } from '../transport/flush.ts';

/** Up to this size, copying a piece to join it with its head or its size line is cheaper than a second write. */
const JOIN_LIMIT = 16 * 1024;

/** What a reply needs of its connection. */
export interface ClientConnection {
  readonly socket: Socket;
  /** Whether the request's body is still to come. */
  readonly uploading: boolean;
  /** The response is out. Without `keepAlive` the connection ends. */
  replied(keepAlive: boolean): void;
  /** Drops the connection with a TCP reset. */
  reset(): void;
  detach(): Socket;
}

function wantsKeepAlive({ httpVersion, headers }: RequestHead): boolean {
  if (httpVersion === '1.1') return !asksToClose(headers);
  return tokensOf(headerValue(headers, 'connection') ?? headerValue(headers, 'proxy-connection')).includes(
    'keep-alive',
  );
}

/** Writes one HTTP/1 response, with its head exactly as given. */
export class Http1Reply implements Reply {
  onDrain: () => void = noop;
  onLeave: Reply['onLeave'] = noop;
  started = false;
  readonly #connection: ClientConnection;
  readonly #request: RequestHead;
  #keepAlive: boolean;
  #continued = false;
  /** Bytes still owed, or how else the body ends. */
  #framing: number | 'chunked' | 'close' = 0;
  /** Text that waits to go out with the next piece of the body. */
  #pending = '';
  #sentAhead = false;
  #over = false;

  constructor(connection: ClientConnection, request: RequestHead) {
    this.#connection = connection;
    this.#request = request;
    this.#keepAlive = wantsKeepAlive(request);
  }

  inform({ status, statusText, headers }: ResponseHead): void {
    if (this.#over || this.#request.httpVersion === '1.0' || (status === 100 && this.#continued)) return;
    if (status === 100) this.#continued = true;
    this.#setHead(status, statusText, formatFields(headers));
    this.flush();
  }

  start(head: ResponseHead): undefined {
    let { headers } = head;
    let added = '';
    const old = this.#request.httpVersion === '1.0';
    const length = headerValue(headers, 'content-length');
    const chunked = headerValue(headers, 'transfer-encoding') !== undefined;
    if (chunked && old) headers = withoutHeaders(headers, 'transfer-encoding');
    if (!mayHaveBody(this.#request.method, head.status)) this.#framing = 0;
    else if (length !== undefined) this.#framing = Number(length);
    else if (old || !(chunked || head.httpVersion === '2.0')) this.#framing = 'close';
    else this.#framing = 'chunked';
    if (this.#framing === 'chunked' && !chunked) added = 'Transfer-Encoding: chunked\r\n';
    // A client that waits for 100 Continue may or may not send its body now, so nothing more can be read.
    const unsure =
      this.#connection.uploading && !this.#continued && headerValue(this.#request.headers, 'expect') !== undefined;
    if (unsure || this.#framing === 'close') this.#keepAlive = false;
    if (!this.#keepAlive) added += 'Connection: close\r\n';
    else if (old) added += 'Connection: keep-alive\r\n';
    this.started = true;
    this.#setHead(head.status, head.statusText, formatFields(headers) + added);
    flushSoon(this);
  }

  write(data: Buffer): boolean {
    let chunk = data;
    if (typeof this.#framing === 'number') {
      if (chunk.length > this.#framing) chunk = chunk.subarray(0, this.#framing);
      this.#framing -= chunk.length;
    }
    if (this.#over || chunk.length === 0) return true;
    const chunked = this.#framing === 'chunked';
    const before = chunked ? `${this.#pending}${chunk.length.toString(16)}\r\n` : this.#pending;
    const after = chunked ? '\r\n' : '';
    const { socket } = this.#connection;
    this.#pending = '';
    if (before === '') return writeSoon(socket, chunk);
    if (chunk.length <= JOIN_LIMIT) {
      const joined = Buffer.allocUnsafe(before.length + chunk.length + after.length);
      joined.write(before, 0, 'latin1');
      joined.set(chunk, before.length);
      if (chunked) joined.write(after, before.length + chunk.length, 'latin1');
      return writeSoon(socket, joined);
    }
    writeSoon(socket, before);
    const hasRoom = writeSoon(socket, chunk);
    return chunked ? writeSoon(socket, after) : hasRoom;
  }

  end(trailers: RawHeaders = []): void {
    if (this.#framing === 'chunked') this.#pending += `0\r\n${formatFields(trailers)}\r\n`;
    const short = typeof this.#framing === 'number' && this.#framing > 0;
    if (this.#finish()) this.#connection.replied(this.#keepAlive && !short);
  }

  abort(): void {
    if (!this.#finish()) return;
    // Where the framing cannot show that bytes are missing, only a reset can.
    if (this.#framing === 'close' || this.#framing === 0) this.#connection.reset();
    else this.#connection.replied(false);
  }

  detach({ status, statusText, headers }: ResponseHead): Socket {
    this.#setHead(status, statusText, formatFields(headers));
    this.#finish();
    return this.#connection.detach();
  }

  /** Sends one byte where a byte can be sent: every status line begins with the same letter. */
  sendAhead(): boolean {
    if (this.started || this.#over || this.#sentAhead) return false;
    this.#sentAhead = true;
    this.#connection.socket.write('H');
    return true;
  }

  /** The connection is gone, or can no longer be read. */
  left(failure?: Failure): void {
    if (this.#over) return;
    this.#over = true;
    this.onLeave(failure);
  }

  flush(): void {
    if (this.#pending !== '' && !this.#over) this.#connection.socket.write(this.#pending, 'latin1');
    this.#pending = '';
  }

  #setHead(status: number, statusText: string, fields: string): void {
    const text = `HTTP/1.1 ${status} ${statusText}\r\n${fields}\r\n`;
    this.#pending = this.#sentAhead ? text.slice(1) : text;
    this.#sentAhead = false;
  }

  #finish(): boolean {
    if (this.#over) return false;
    this.flush();
    this.#over = true;
    return true;
  }
}
