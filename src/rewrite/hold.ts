// Holds a response's body for its rules, until it has ended or should no longer be waited for.

import { SMALL_BODY } from '../exchange/body-budget.ts';
import { mediaTypeIn } from '../http/media.ts';
import { takeTurns } from '../text/turns.ts';
import type { BodySink } from '../transport/body.ts';
import { BufferingSink } from '../transport/sinks.ts';
import { canStream, type WholeRule } from './apply.ts';
import type { BodyHost, RuleAuthor } from './target.ts';

/** A body that has not ended by then is a stream. */
const PAUSE_MS = 120;
/** A body of a stated length is finished and only on its way, so it gets this long while it keeps coming. */
const DOWNLOAD_MS = 1000;
/** Rules that can work in parts do so past this size, to spare memory and other traffic. */
const LARGE_BODY = 8 * 1024 * 1024;
export const HELD_MS = 3000;
/** Encrypting more than this in one write would hold up other traffic. */
const SLICE = 256 * 1024;

/** The most bytes that are held to give these rules a whole body. */
export function holdLimit(rules: WholeRule[], host: BodyHost): number {
  return rules.every(canStream) ? Math.min(LARGE_BODY, host.account.limit) : host.account.limit;
}

/** A filter for all but this URL. `path:` matches a part of a path, so a plain `/` would match them all. */
function filterWithout(url: string): string {
  const path = /^[\w/.%~-]{0,100}/.exec(URL.parse(url)?.pathname ?? '')?.[0] ?? '';
  return path.length > 1 ? `-path:${path}` : '-path:~^/$';
}

export function warnOfHolding(author: RuleAuthor, why: string): void {
  const { helper } = author.credit;
  author.warn(
    `${helper ? `${helper}()` : 'a rule'} has held this response for ${HELD_MS / 1000} s, because ${why}. ` +
      `If it is a stream, narrow the rule with a filter, such as '${filterWithout(author.record.request.url)}'`,
  );
}

export class Hold extends BufferingSink {
  readonly #rules: WholeRule[];
  readonly #host: BodyHost;
  readonly #onLetGo: (hasAll: boolean) => void;
  readonly #limit: number;
  /** NaN where none is stated. */
  readonly #length: number;
  #state: 'holding' | 'waiting its turn' | 'let go' = 'holding';
  #timer: NodeJS.Timeout | undefined;
  readonly #began = performance.now();
  #lastCame = this.#began;

  /**
   * `onLetGo` is to open this sink, which still holds all that has come. That is not the whole body when it is past
   * `holdLimit`, or has paused with only rules that can work in parts.
   */
  constructor(rules: WholeRule[], host: BodyHost, onLetGo: (hasAll: boolean) => void) {
    super();
    this.#rules = rules;
    this.#host = host;
    this.#onLetGo = onLetGo;
    this.#limit = holdLimit(rules, host);
    this.#length = Number(host.headers['content-length']);
    if (!rules.every(canStream)) this.#after(HELD_MS, () => this.#warn());
    else this.#after(mediaTypeIn(host.headers) === 'text/event-stream' ? 0 : PAUSE_MS, () => this.#checkForPause());
  }

  override write(chunk: Buffer): boolean {
    const canWrite = super.write(chunk);
    if (this.#state === 'let go') return canWrite;
    this.#lastCame = performance.now();
    if (this.size > this.#limit || this.#length > this.#limit) {
      this.#letGo();
      queueMicrotask(() => this.#onLetGo(false));
      return false;
    }
    const turn = this.#host.account.grow(chunk.length);
    if (!turn) return true;
    this.#state = 'waiting its turn';
    void turn.then(() => {
      if (this.#state !== 'waiting its turn') return;
      this.#state = 'holding';
      this.onDrain();
    });
    return false;
  }

  override end(trailers?: Parameters<BodySink['end']>[0]): void {
    super.end(trailers);
    if (this.#state === 'let go') return;
    this.#letGo();
    this.#onLetGo(true);
  }

  #letGo(): void {
    this.#state = 'let go';
    clearTimeout(this.#timer);
  }

  /** In a busy process a timer runs before bytes that have long come are read, so those get their turn first. */
  #after(milliseconds: number, then: () => void): void {
    const unlessDone = (): void => {
      if (this.#state !== 'let go' && !this.#host.account.over) then();
    };
    this.#timer = setTimeout(() => setImmediate(unlessDone), milliseconds).unref();
  }

  #checkForPause(): void {
    const now = performance.now();
    const left = Math.min(this.#lastCame + PAUSE_MS, this.#began + DOWNLOAD_MS) - now;
    if (this.#length >= 0 && left > 0) {
      this.#after(left, () => this.#checkForPause());
      return;
    }
    this.#letGo();
    this.#onLetGo(false);
  }

  #warn(): void {
    if (this.#state === 'waiting its turn') {
      this.#after(HELD_MS, () => this.#warn());
      return;
    }
    for (const { author } of this.#rules.filter((rule) => !canStream(rule))) {
      warnOfHolding(author, 'it needs the whole body and the origin has not ended it');
    }
  }
}

async function sendInSlices(chunks: Buffer[], target: BodySink, host: BodyHost): Promise<void> {
  host.adopt({ destroy: () => target.onDrain() });
  for (const chunk of chunks) {
    for (let at = 0; at < chunk.length && !host.account.over; at += SLICE) {
      await new Promise<void>((resolve) => {
        target.onDrain = resolve;
        if (target.write(chunk.subarray(at, at + SLICE))) resolve();
      });
      await takeTurns();
    }
  }
}

/** Sends on what `gate` holds, or `instead`, and all that follows. Once that has left, it is out of the budget. */
export function sendHeld(gate: BufferingSink, target: BodySink, host: BodyHost, instead?: Buffer): void {
  if (instead) gate.replace(instead);
  const sendRest = (): void => {
    host.account.release();
    gate.open(target);
  };
  if (gate.size <= SMALL_BODY) sendRest();
  else sendInSlices(gate.take(), target, host).then(sendRest, (error: unknown) => host.broken(error));
}
