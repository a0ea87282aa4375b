import type { RawHeaders } from '../http/headers.ts';
import type { ResponseHead } from '../http/message.ts';

/**
 * How far an exchange has come in the chain. docs/architecture.md draws the steps between these.
 * - `request`: middleware is running, and the origin has not been asked.
 * - `waiting`: the request is on its way to the origin.
 * - `head`: the origin's head is on `res`, and the `headers` listeners see it.
 * - `relaying`: the origin's body is being written to `res`. A rule may still hold the head back.
 * - `answering`: middleware is writing a response of its own.
 * - `delivering`: the head on `res` has gone to the client.
 */
export type Stage = 'request' | 'waiting' | 'head' | 'relaying' | 'answering' | 'delivering';

/** What has come from the origin. */
export interface OriginAnswer {
  head: ResponseHead;
  /** False where the request's method or the status rules a body out. */
  hasBody: boolean;
  trailers?: RawHeaders | undefined;
}

const NEXT_STAGES: Record<Stage, Stage[]> = {
  request: ['waiting', 'answering'],
  // A range is asked for again, whole, when a rule wants the body.
  waiting: ['waiting', 'head', 'answering'],
  // A 101 has no body to relay.
  head: ['relaying', 'answering', 'delivering'],
  relaying: ['delivering'],
  answering: ['delivering'],
  delivering: [],
};

/** The one state that the parts of the chain share. Each reads it, and moves it on only through these methods. */
export class ChainState {
  #stage: Stage = 'request';
  #forwarded = false;
  #origin: OriginAnswer | undefined;

  get stage(): Stage {
    return this.#stage;
  }

  /** Whether the request has gone to the origin, whoever answers in the end. */
  get forwarded(): boolean {
    return this.#forwarded;
  }

  get origin(): OriginAnswer | undefined {
    return this.#origin;
  }

  forward(): void {
    this.#enter('waiting');
    this.#forwarded = true;
  }

  receive(origin: OriginAnswer): void {
    this.#enter('head');
    this.#origin = origin;
  }

  relay(): void {
    this.#enter('relaying');
  }

  answer(): void {
    this.#enter('answering');
  }

  deliver(): void {
    this.#enter('delivering');
  }

  #enter(stage: Stage): void {
    if (!NEXT_STAGES[this.#stage].includes(stage))
      throw new Error(`An exchange cannot go from ${this.#stage} to ${stage}`);
    this.#stage = stage;
  }
}
