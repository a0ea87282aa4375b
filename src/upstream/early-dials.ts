// A client's TLS hello says that a request is coming. Our handshake with the origin then runs beside the client's with
// us, and a browser's preconnect gains what it would without a proxy.
import type { Socket } from 'node:net';
import { noop } from '../transport/body.ts';
import type { Dialer } from './dial/dialer.ts';
import type { Connection, OriginRoute } from './types.ts';

/** In milliseconds. Go's server closes an HTTP/2 connection that has been silent for ten seconds. */
const LIFETIME = 9000;
/** More than an HTTP/2 server's first frames. */
const MAX_GREETING = 16 * 1024;

interface EarlyDial {
  protocols: string;
  /** The clients' connections that may still use it. */
  owners: number;
  dialling: Promise<Connection>;
  take(): Promise<Connection>;
  drop(): void;
}

/** At most one for each origin. One that fails, dies or is not used leaves no trace. */
export class EarlyDials {
  readonly #dialer: Dialer;
  readonly #byOrigin = new Map<string, EarlyDial>();

  constructor(dialer: Dialer) {
    this.#dialer = dialer;
  }

  get size(): number {
    return this.#byOrigin.size;
  }

  /** Returns the dial if another connection has begun it, and for the same protocols. */
  begin(key: string, route: OriginRoute, protocols: string[], owner: Socket): Promise<unknown> | undefined {
    const early = this.#byOrigin.get(key) ?? this.#dial(key, route, protocols);
    early.owners++;
    owner.once('close', () => --early.owners === 0 && early.drop());
    return early.owners > 1 && early.protocols === protocols.join() ? early.dialling : undefined;
  }

  /** One that offered other protocols is closed, since some servers take one connection at a time. */
  take(key: string, protocols: string[]): Promise<Connection> | undefined {
    const early = this.#byOrigin.get(key);
    if (early?.protocols === protocols.join()) return early.take();
    early?.drop();
    return undefined;
  }

  dropAll(): void {
    for (const early of this.#byOrigin.values()) early.drop();
  }

  #dial(key: string, route: OriginRoute, protocols: string[]): EarlyDial {
    const controller = new AbortController();
    const dialling = this.#dialer.dial(route, protocols, false, controller.signal);
    let waiting: Connection | undefined;
    let greeting = Buffer.alloc(0);
    /** Returns false when it has been taken or dropped already. */
    const leave = (): boolean => {
      clearTimeout(timer);
      return this.#byOrigin.get(key) === early && this.#byOrigin.delete(key);
    };
    const drop = (): void => {
      if (!leave()) return;
      controller.abort();
      dialling.then(({ socket }) => socket.destroy(), noop);
    };
    // The socket is read, since only then is its end noticed. An HTTP/1 server speaks first only to say that it closes.
    const onData = (chunk: Buffer): void => {
      greeting = Buffer.concat([greeting, chunk]);
      if (waiting?.peer.tls?.alpn !== 'h2' || greeting.length > MAX_GREETING) drop();
    };
    const take = async (): Promise<Connection> => {
      leave();
      if (!waiting) return dialling;
      waiting.socket.pause().off('data', onData).unshift(greeting);
      return { ...waiting, hasWaited: true };
    };
    const timer = setTimeout(drop, LIFETIME).unref();
    const early: EarlyDial = { protocols: protocols.join(), owners: 0, dialling, take, drop };
    this.#byOrigin.set(key, early);
    dialling.then((connection) => {
      if (this.#byOrigin.get(key) !== early) return;
      waiting = connection;
      connection.socket.on('data', onData).once('end', drop).once('close', drop);
    }, drop);
    return early;
  }
}
