import type { Socket } from 'node:net';
import { noop } from '../http/body.ts';
import { IdleTimer } from '../http/idle-timer.ts';
import type { Connection } from '../upstream/types.ts';
import { type SniffResult, sniff } from './sniff.ts';

/** A TLS or HTTP client speaks at once. After this much silence, the origin is given the chance to speak first. */
const SILENCE = 100;
/** How long a client may then stay silent when its origin cannot be reached, or stop in its first line. */
const PATIENCE = 2000;

export interface FirstBytes {
  maxHeaderSize: number;
  /** Connects to the origin. Without it, the client is waited for as long as it stays. */
  dial?: (() => Promise<Connection>) | undefined;
  /** The socket is paused, and still holds all its bytes. `early` is given only with the kind `other`. */
  done(opening: SniffResult, early?: Promise<Connection>): void;
}

/** Waits until it is known what a connection carries, whichever side speaks first. */
export function awaitFirstBytes(socket: Socket, { maxHeaderSize, dial, done }: FirstBytes): void {
  let bytes: Buffer = Buffer.alloc(0);
  let early: Promise<Connection> | undefined;
  let settled = false;
  let leaving: NodeJS.Timeout | undefined;
  let silence = dial && new IdleTimer(SILENCE, () => listenToOrigin(dial));

  function settle(opening?: SniffResult): void {
    if (settled) return;
    settled = true;
    silence?.stop();
    clearTimeout(leaving);
    socket.off('readable', onReadable).off('end', onEnd).off('close', onGone).pause();
    if (opening && bytes.length > 0) socket.unshift(bytes);
    if (opening?.kind === 'other') return void done(opening, early);
    early?.then((unused) => unused.socket.destroy(), noop);
    if (opening) done(opening);
  }

  function giveUpLater(): void {
    silence?.stop();
    if (!settled) silence = new IdleTimer(PATIENCE, () => settle({ kind: 'other' }));
  }

  function listenToOrigin(connect: () => Promise<Connection>): void {
    if (bytes.length > 0) return;
    const dialling = connect();
    early = dialling;
    dialling.then(({ socket: origin }) => {
      origin.once('readable', () => {
        if (origin.readableLength > 0) settle({ kind: 'other' });
        else giveUpLater();
      });
    }, giveUpLater);
  }

  function onReadable(): void {
    // Reading an ended stream to its last byte would leave nowhere to put the bytes back.
    if (socket.readableLength === 0) return void (bytes.length > 0 ? settle({ kind: 'other' }) : socket.read());
    bytes = Buffer.concat([bytes, socket.read(socket.readableLength)]);
    const opening = sniff(bytes, maxHeaderSize);
    if (opening) settle(opening);
    else if (dial) giveUpLater();
  }

  /** A client that has nothing to say may still be listening. */
  function onEnd(): void {
    if (dial) leaving = setTimeout(onGone, PATIENCE);
    else onGone();
  }

  function onGone(): void {
    settle();
    socket.destroy();
  }

  socket.on('readable', onReadable).on('end', onEnd).on('close', onGone);
}
