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

/** One that fails, dies or is not used leaves no trace. */
export interface EarlyDial {
  /** Keeps it for as long as a client's connection may still use it. */
  keepFor(owner: Socket): void;
  /** One that offered other protocols is closed, since some servers take one connection at a time. */
  take(protocols: string[]): Promise<Connection> | undefined;
  drop(): void;
}

/** `onLeave` is called once, when it is taken or dropped. */
export function dialEarly(dialer: Dialer, route: OriginRoute, offered: string[], onLeave: () => void): EarlyDial {
  const controller = new AbortController();
  const dialling = dialer.dial(route, offered, false, controller.signal);
  const timer = setTimeout(drop, LIFETIME).unref();
  let waiting: Connection | undefined;
  let greeting = Buffer.alloc(0);
  let owners = 0;
  let left = false;

  function leave(): void {
    left = true;
    clearTimeout(timer);
    onLeave();
  }

  function drop(): undefined {
    if (left) return;
    leave();
    controller.abort();
    dialling.then(({ socket }) => socket.destroy(), noop);
  }

  // The socket is read, since only then is its end noticed. An HTTP/1 server speaks first only to say that it closes.
  function onData(chunk: Buffer): void {
    greeting = Buffer.concat([greeting, chunk]);
    if (waiting?.peer.tls?.alpn !== 'h2' || greeting.length > MAX_GREETING) drop();
  }

  dialling.then((connection) => {
    if (left) return;
    waiting = connection;
    connection.socket.on('data', onData).once('end', drop).once('close', drop);
  }, drop);
  return {
    keepFor(owner) {
      owners++;
      owner.once('close', () => --owners === 0 && drop());
    },
    take(protocols) {
      if (protocols.join() !== offered.join()) return drop();
      leave();
      waiting?.socket.pause().off('data', onData).unshift(greeting);
      return waiting ? Promise.resolve({ ...waiting, hasWaited: true }) : dialling;
    },
    drop,
  };
}
