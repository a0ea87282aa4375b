import type { ClientHttp2Session } from 'node:http2';
import type { Socket } from 'node:net';

const TICK = 1000;
/** In ticks of silence: a PING goes out, new requests stay away, and the origin is tried on another connection. */
const PING_AT = 1;
const OVERDUE_AT = 2;
const JUDGE_AT = 3;

/**
 * Tomcat closes a connection at about its tenth PING, and allows two more for each request. Half of that is used.
 * nginx and Go count PINGs by the thousand, and gRPC's rule is in connection.ts. When none is left to send, TCP's
 * keep-alive still finds a dead connection.
 */
const MAX_CREDIT = 6;
/** Of the credit, this much is kept for a change of network. */
const RESERVE = 2;

export interface LivenessHost {
  /** Whether every silence is to be questioned, and not only one that follows a request. */
  readonly awaitsBytes: boolean;
  /** `overdue` has changed. */
  onChange(): void;
  /** Resolves with false while the whole origin is merely stopped. */
  isOriginAwake(): Promise<boolean>;
  onDead(): void;
}

/** Finds out by PING that an HTTP/2 connection has died in silence, as they do after a sleep or a VPN switch. */
export class Liveness {
  /** PINGs since the last response. */
  pings = 0;
  readonly #session: ClientHttp2Session;
  readonly #socket: Socket;
  readonly #host: LivenessHost;
  #timer: NodeJS.Timeout | undefined;
  #bytesRead = 0;
  #silentTicks = 0;
  /** A request or a PING has gone out, and no byte has come since. */
  #owed = false;
  #judging = false;
  #pinging = false;
  #credit = MAX_CREDIT;
  /** In ticks: the pause before the next silence is questioned, which grows with each PING, and what is left of it. */
  #pause = 1;
  #pauseLeft = 0;

  constructor(session: ClientHttp2Session, socket: Socket, host: LivenessHost) {
    this.#session = session;
    this.#socket = socket;
    this.#host = host;
  }

  /** A PING is late, so new requests should go elsewhere. */
  get overdue(): boolean {
    return this.#silentTicks >= OVERDUE_AT && !this.#heard();
  }

  requestSent(): void {
    this.#credit = Math.min(this.#credit + 1, MAX_CREDIT);
    this.#pause = 1;
    this.#pauseLeft = 0;
    this.expectAnswer();
  }

  /** Unless the origin sends something soon, it gets a PING. */
  expectAnswer(): void {
    if (this.#credit <= 0) return;
    if (this.#heard()) {
      this.#silentTicks = 0;
      this.#pinging = false;
    }
    this.#bytesRead = this.#socket.bytesRead;
    this.#owed = true;
    this.#timer ??= setTimeout(this.#tick, TICK).unref();
  }

  /** An upload is getting through. On a slow link, a PING can wait behind it for long. */
  uploadMoved(): void {
    this.#silentTicks = 0;
  }

  /** Resolves with true when the origin answers, and with false when the connection closes first. */
  ping(): Promise<boolean> {
    this.pings++;
    this.#credit--;
    this.#pause *= 3;
    this.#pauseLeft = this.#pause;
    return new Promise((resolve) => {
      const send = (): void => {
        if (this.#session.destroyed) resolve(false);
        else this.#session.ping((error) => resolve(!error));
      };
      // Node refuses a PING until it has set the session up, which takes it a tick.
      setImmediate(send);
    });
  }

  stop(): void {
    clearTimeout(this.#timer);
  }

  #heard(): boolean {
    return this.#socket.bytesRead !== this.#bytesRead;
  }

  readonly #tick = (): void => {
    this.#timer = undefined;
    const watchful = this.#host.awaitsBytes && this.#credit > RESERVE;
    if (this.#heard()) {
      this.#bytesRead = this.#socket.bytesRead;
      this.#silentTicks = 0;
      this.#owed = this.#pinging = false;
    } else if (this.#owed || (watchful && this.#pauseLeft-- <= 0)) {
      this.#owed = true;
      this.#onSilence(++this.#silentTicks);
    }
    if (!this.#session.destroyed && (this.#owed || watchful)) this.#timer ??= setTimeout(this.#tick, TICK).unref();
  };

  #onSilence(ticks: number): void {
    if (ticks === PING_AT && !this.#pinging) {
      this.#pinging = true;
      void this.ping().then(() => this.#host.onChange());
    } else if (ticks === OVERDUE_AT) this.#host.onChange();
    else if (ticks >= JUDGE_AT && !this.#judging) void this.#judge();
  }

  async #judge(): Promise<void> {
    this.#judging = true;
    const awake = await this.#host.isOriginAwake();
    // An answer may have come on both connections at once.
    await new Promise(setImmediate);
    this.#judging = false;
    if (awake && this.overdue) this.#host.onDead();
  }
}
