// What each client's connection is doing, so that one that does nothing cannot hold a descriptor against the others.
import type { ServerHttp2Session } from 'node:http2';
import type { Socket } from 'node:net';
import { noop } from '../transport/body.ts';
import { IdleTimer } from '../transport/idle-timer.ts';

/** In milliseconds. A client that has only just come is probably about to send its request. */
const GRACE = 1000;
/** In milliseconds: how often an idle HTTP/2 connection is checked for a head that has begun. */
const HEAD_CHECK_INTERVAL = 5000;

/** One TCP connection, through all that it comes to carry. */
export class Presence {
  readonly socket: Socket;
  /** Set by whatever reads the connection. `late` is for a missed deadline, and `idle` to free a descriptor. */
  dismiss: (reason: 'late' | 'idle') => void = noop;
  state: 'idle' | 'awaited' | 'busy' | 'gone' = 'idle';
  /** When it became idle or awaited, on the clock of `performance.now()`. */
  since = 0;
  readonly #headTimeout: number;
  #deadline: IdleTimer | undefined;

  constructor(socket: Socket, headTimeout: number) {
    this.socket = socket;
    this.#headTimeout = headTimeout;
    socket.on('close', () => {
      this.hold();
      this.state = 'gone';
      this.dismiss = noop;
    });
  }

  /** The client owes us a head or a handshake. A deadline that already runs is not put off. */
  awaitHead(): void {
    if (this.state === 'awaited' || this.state === 'gone') return;
    this.state = 'awaited';
    this.since = performance.now();
    if (this.#headTimeout > 0) this.#deadline = new IdleTimer(this.#headTimeout, () => this.dismiss('late'));
  }

  /** It carries an exchange or a tunnel, and may be quiet for as long as it likes. */
  hold(): void {
    if (this.state === 'gone') return;
    this.state = 'busy';
    this.#deadline?.stop();
    this.#deadline = undefined;
  }

  /** Its exchanges are over. */
  release(): void {
    if (this.state !== 'busy') return;
    this.state = 'idle';
    this.since = performance.now();
  }

  /** An HTTP/2 connection is busy while it has a stream. */
  follow(session: ServerHttp2Session): void {
    let streams = 0;
    let lastId = 0;
    const onClose = (): void => {
      if (--streams === 0) this.release();
    };
    this.dismiss = () => session.destroy();
    session.on('stream', (stream) => {
      streams++;
      lastId = stream.id ?? lastId;
      this.hold();
      stream.on('close', onClose);
    });
    // Node has no event for a head that has only begun, but its stream is already counted.
    const check = setTimeout(() => {
      if (streams === 0 && (session.state.lastProcStreamID ?? 0) > lastId) this.awaitHead();
      check.refresh();
    }, HEAD_CHECK_INTERVAL).unref();
    session.on('close', () => clearTimeout(check));
  }
}

/** Closes at least `least` connections that do nothing, if there are so many: idle ones first, and the oldest first. */
export function shed(all: ReadonlySet<Presence>, least: number): number {
  const longAgo = performance.now() - GRACE;
  const spare = [...all]
    .filter(({ socket }) => !socket.destroyed)
    .filter(({ state, since }) => state === 'idle' || (state === 'awaited' && since < longAgo))
    .sort((a, b) => Number(b.state === 'idle') - Number(a.state === 'idle') || a.since - b.since);
  // A share of them at a time, so that this search is rare however many there are.
  const chosen = spare.slice(0, Math.max(least, all.size >> 4));
  for (const presence of chosen) presence.dismiss('idle');
  return chosen.length;
}
