import type { Socket } from 'node:net';
import { noop } from '../transport/body.ts';
import { IdleTimer } from '../transport/idle-timer.ts';
import type { Connection } from '../upstream/types.ts';
import { type SniffResult, sniff, type Undecided } from './sniff.ts';

/** A TLS or HTTP client speaks at once. After this much silence, the origin is given the chance to speak first. */
const SILENCE = 100;
/** How long a client may then stay silent when its origin cannot be reached, or stop in what may not be HTTP or TLS. */
const PATIENCE = 2000;

export interface FirstBytes {
  maxHeaderSize: number;
  /** Connects to the origin of a tunnel. Without it, the client alone is waited for. */
  dial?: (() => Promise<Connection>) | undefined;
  /** Whether other clients have just begun TLS with that origin, which will then not speak first. */
  expectsTls(): boolean;
  /** The client has sent a part of a request line or of a hello. */
  begun(): void;
  /** The socket is paused, and still holds all its bytes. `early` is given only with the kind `other`. */
  done(opening: SniffResult, early?: Promise<Connection>): void;
}

/** Waits until it is known what a connection carries, whichever side speaks first. */
export function awaitFirstBytes(socket: Socket, { maxHeaderSize, dial, expectsTls, begun, done }: FirstBytes): void {
  const chunks: Buffer[] = [];
  let size = 0;
  let undecided: Undecided | undefined;
  let early: Promise<Connection> | undefined;
  let settled = false;
  let leaving: NodeJS.Timeout | undefined;
  let silence = dial && new IdleTimer(SILENCE, onSilence);

  function joined(): Buffer {
    if (chunks.length > 1) chunks.splice(0, chunks.length, Buffer.concat(chunks));
    return chunks[0] as Buffer;
  }

  function settle(opening?: SniffResult): void {
    if (settled) return;
    settled = true;
    silence?.stop();
    clearTimeout(leaving);
    socket.off('readable', onReadable).off('end', onEnd).off('close', onGone).pause();
    if (opening && size > 0) socket.unshift(joined());
    const isRelayed = opening?.kind === 'other';
    if (!isRelayed) early?.then((unused) => unused.socket.destroy(), noop);
    if (opening) done(opening, isRelayed ? early : undefined);
  }

  function giveUpLater(): void {
    silence?.stop();
    if (!settled && !undecided?.surely) silence = new IdleTimer(PATIENCE, () => settle({ kind: 'other' }));
  }

  /** A busy browser is slow to use its spare connections, and a dial for each would make it slower still. */
  function onSilence(): void {
    if (size === 0 && expectsTls()) silence = new IdleTimer(PATIENCE, listenToOrigin);
    else listenToOrigin();
  }

  function listenToOrigin(): void {
    if (size > 0) return;
    early = dial?.();
    early?.then(({ socket: origin }) => {
      origin.once('readable', () => {
        if (origin.readableLength > 0) settle({ kind: 'other' });
        else giveUpLater();
      });
    }, giveUpLater);
  }

  function onReadable(): void {
    if (socket.readableLength === 0) {
      // Reading an ended stream to its last byte would leave nowhere to put the bytes back.
      if (size > 0) settle({ kind: 'other' });
      else socket.read();
      return;
    }
    const chunk: Buffer = socket.read(socket.readableLength);
    chunks.push(chunk);
    size += chunk.length;
    if (size < (undecided?.needed ?? 0)) return;
    const result = sniff(joined(), maxHeaderSize);
    if (result.kind !== 'undecided') {
      // SOCKS inside a tunnel is meant for the tunnel's other end.
      settle(result.kind === 'socks' && dial ? { kind: 'other' } : result);
      return;
    }
    undecided = result;
    begun();
    if (dial) giveUpLater();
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
