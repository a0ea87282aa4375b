import type { Socket } from 'node:net';
import { HeadCollector } from '../../http/http1/head.ts';
import type { Peer } from '../../traffic/record.ts';
import type { Limits, PoolOptions } from '../../transport/options.ts';
import type { Connection, DialTimes } from '../types.ts';

/** What the request in progress hears of its connection. */
export interface SocketListener {
  onData(chunk: Buffer): void;
  onDrain(): void;
  /** The origin has sent all that it will. Returns whether an upload still needs the connection. */
  onEnd(): boolean;
  onLost(error?: Error): void;
}

/** One HTTP/1 connection to an origin. It carries one request at a time, and is idle in between. */
export class Http1OriginConnection {
  readonly socket: Socket;
  readonly peer: Peer;
  readonly times: DialTimes;
  readonly local: boolean;
  readonly relay: Connection['relay'];
  readonly collector: HeadCollector;
  /** Set while it carries a request. */
  listener: SocketListener | undefined;
  uses = 0;
  /** When it last became idle, or 0. The origin may have closed a connection that has been idle. */
  idleSince = 0;
  /** From this time on it takes no new request. */
  retireAt: number;
  readonly #onGone: () => void;
  #idleTimer: NodeJS.Timeout | undefined;
  #idleTimeout = 0;
  #uploaded = false;

  /** `onGone` is called when it has closed or been given up, at times twice. */
  constructor(
    { socket, peer, times, local, relay, hasWaited }: Connection,
    options: Limits & PoolOptions,
    onGone: () => void,
  ) {
    this.socket = socket;
    this.peer = peer;
    this.times = times;
    this.local = local;
    this.relay = relay;
    if (hasWaited) this.idleSince = performance.now();
    this.collector = new HeadCollector(options.maxHeaderSize);
    this.retireAt = performance.now() + (options.connectionLifetime || Number.POSITIVE_INFINITY);
    this.#onGone = onGone;
    socket.on('data', this.#onData).on('drain', this.#onDrain).on('end', this.#onEnd);
    socket.on('error', this.destroy).on('close', this.#onClose);
    socket.resume();
  }

  /** Waits for another request, and closes if none comes in time. Meanwhile it keeps no process alive. */
  rest(timeout: number, now: number): void {
    this.idleSince = now;
    this.socket.unref();
    if (this.#idleTimer && timeout === this.#idleTimeout) {
      this.#idleTimer.refresh();
      return;
    }
    clearTimeout(this.#idleTimer);
    this.#idleTimeout = timeout;
    this.#idleTimer = setTimeout(this.#onIdleTimeout, timeout).unref();
  }

  /**
   * A server that answers an upload early often closes at once. The write that then fails would destroy the socket
   * with the answer still unread, so write errors are dropped while the reading side can still report the loss.
   */
  outliveWriteErrors(): void {
    if (this.#uploaded) return;
    this.#uploaded = true;
    const { socket } = this;
    const { _write: write, _writev: writev } = socket;
    const late = (error?: Error | null): Error | null | undefined => (socket.readableEnded ? error : undefined);
    socket._write = (chunk, encoding, done) => write.call(socket, chunk, encoding, (error) => done(late(error)));
    socket._writev = (chunks, done) => writev?.call(socket, chunks, (error) => done(late(error)));
    socket.allowHalfOpen = true;
  }

  /** Gives up the socket, paused, to carry another protocol. */
  detach(): Socket {
    const { socket } = this;
    socket.pause().off('data', this.#onData).off('drain', this.#onDrain).off('end', this.#onEnd);
    socket.off('error', this.destroy).off('close', this.#onClose);
    this.#leave();
    return socket;
  }

  /** Closes it. A request in progress fails with `error`. */
  readonly destroy = (error?: Error): void => {
    const { listener } = this;
    this.socket.destroy();
    this.#leave();
    listener?.onLost(error);
  };

  #leave(): void {
    this.listener = undefined;
    clearTimeout(this.#idleTimer);
    this.#onGone();
  }

  readonly #onData = (chunk: Buffer): void => {
    if (this.listener) this.listener.onData(chunk);
    // Bytes that nobody asked for could be taken for the next response.
    else this.destroy();
  };

  readonly #onDrain = (): void => this.listener?.onDrain();

  readonly #onEnd = (): void => {
    if (!this.listener?.onEnd()) this.destroy();
  };

  readonly #onClose = (): void => this.destroy();

  readonly #onIdleTimeout = (): void => {
    if (!this.listener) this.destroy();
  };
}
