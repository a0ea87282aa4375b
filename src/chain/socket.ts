import { EventEmitter } from 'node:events';
import { isIPv6 } from 'node:net';
import type { Client } from '../exchange/client.ts';

/**
 * What middleware finds in `req.socket`. The real socket may carry other requests, so this one has its facts, and
 * destroying it cuts this exchange alone.
 */
export class ExchangeSocket extends EventEmitter {
  readable = true;
  writable = true;
  destroyed = false;
  readonly writableLength = 0;
  readonly #client: Client;
  readonly #cut: () => void;

  constructor(client: Client, cut: () => void) {
    super();
    this.#client = client;
    this.#cut = cut;
  }

  get remoteAddress(): string {
    return this.#client.peer.address;
  }

  get remotePort(): number {
    return this.#client.peer.port;
  }

  get remoteFamily(): string {
    return isIPv6(this.remoteAddress) ? 'IPv6' : 'IPv4';
  }

  get localAddress(): string | undefined {
    return this.#client.socket?.localAddress;
  }

  get localPort(): number | undefined {
    return this.#client.socket?.localPort;
  }

  get encrypted(): true | undefined {
    return this.#client.peer.tls && true;
  }

  address(): object {
    return this.#client.socket?.address() ?? {};
  }

  destroy(): this {
    this.#cut();
    return this;
  }

  end(): this {
    return this.destroy();
  }

  resetAndDestroy(): this {
    return this.destroy();
  }

  /** The connection's tuning is the proxy's, so this and the next two are accepted and change nothing. */
  setTimeout(): this {
    return this;
  }

  setNoDelay(): this {
    return this;
  }

  setKeepAlive(): this {
    return this;
  }

  /** The exchange has ended without a whole response. */
  closed(): void {
    this.readable = this.writable = false;
    this.destroyed = true;
    this.emit('close');
  }
}
