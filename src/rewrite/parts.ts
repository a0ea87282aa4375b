// Passes a decoded body through text rules while it arrives.

import { Transform, type TransformCallback } from 'node:stream';
import { TextInParts } from '../formats/charset/parts.ts';
import { valueIn } from '../http/headers.ts';
import { looksLikeText, mediaTypeIn } from '../http/media.ts';
import { takeTurns } from '../text/turns.ts';
import { NO_BODY, NOT_TEXT, noteAll, type WholeRule } from './apply.ts';
import { HELD_MS, warnOfHolding } from './hold.ts';
import { type Moment, PartStep, WholeCharacters } from './part-step.ts';
import type { PartEditor, TextRule } from './rules.ts';
import type { Steps } from './steps.ts';
import type { BodyHost, RuleAuthor } from './target.ts';

const SLICE = 64 * 1024;
const NOTHING: Buffer = Buffer.alloc(0);
/** How long text may wait unseen behind a long held text. It grows with that text, which is then read again. */
const CATCH_UP_MS = 30;
const CHARACTERS_PER_MS = 10_000;
/** Once the body flows, holding so few characters is no cause for a warning: it is a word that may yet match. */
const FEW_CHARACTERS = 64;

/** An empty chunk has the rules catch up. An error has been reported by the time that it ends the stream. */
export class PartsStream extends Transform {
  readonly #rules: WholeRule[];
  readonly #host: BodyHost;
  readonly #steps: Steps;
  /** Called when the rules will no longer change the head, though no text has come out. */
  readonly #onHead: () => void;
  readonly #output = new WholeCharacters();
  #working: PartStep[] = [];
  #text: TextInParts | undefined;
  #kind: 'unknown' | 'text' | 'binary' = 'unknown';
  /** Whom an error is blamed on. */
  #current: RuleAuthor;
  #flowing = false;
  /** It went alone, ahead of the text. */
  #headWent = false;
  #catchUpTimer: NodeJS.Timeout | undefined;
  #heldTimer: NodeJS.Timeout | undefined;
  #warned = false;

  constructor(rules: WholeRule[], host: BodyHost, steps: Steps, onHead: () => void) {
    super();
    this.#onHead = onHead;
    this.#rules = rules;
    this.#host = host;
    this.#steps = steps;
    this.#current = (rules[0] as WholeRule).author;
  }

  /** Lets the rules change the head, so that it can go before any of the body has come. */
  sendHead(): void {
    try {
      this.#open(NOTHING);
      this.#letHeadGo();
    } catch (error) {
      this.#fail(error);
    }
  }

  override _transform(chunk: Buffer, _encoding: string, done: TransformCallback): void {
    this.#take(chunk).then(() => done(), this.#fail);
  }

  override _flush(done: TransformCallback): void {
    const isEmpty = this.#kind === 'unknown' && !this.#isTyped;
    if (isEmpty) noteAll(this.#rules, NO_BODY);
    if (isEmpty || this.#kind === 'binary') done();
    else this.#edit(NOTHING, 'last').then(() => done(), this.#fail);
  }

  override _destroy(error: Error | null, done: (error: Error | null) => void): void {
    clearTimeout(this.#catchUpTimer);
    clearTimeout(this.#heldTimer);
    done(error);
  }

  get #isTyped(): boolean {
    return mediaTypeIn(this.#host.headers) !== '';
  }

  #letHeadGo(): void {
    if (this.#headWent || this.#flowing) return;
    this.#headWent = true;
    this.#onHead();
  }

  readonly #fail = (error: unknown): void => {
    this.#current.report(error, 'fail');
    this.destroy();
  };

  #open(start: Buffer): TextInParts {
    if (this.#text) return this.#text;
    const host = this.#host;
    this.#working = this.#rules.map((rule) => {
      this.#current = rule.author;
      const editor = rule.author.enter(() => (rule.value as TextRule).inParts?.()) as PartEditor;
      host.settle(rule.author);
      return new PartStep(rule, editor, this.#steps);
    });
    const adds = this.#working.map((step) => step.adds);
    const known = adds.includes(undefined) ? undefined : adds.join('');
    this.#text = new TextInParts(valueIn(host.headers, 'content-type'), known, (note, level) =>
      this.#current.note(note, 'charset', level),
    );
    const contentType = this.#text.relabel(start);
    if (contentType) host.setContentType(contentType);
    return this.#text;
  }

  async #take(chunk: Buffer): Promise<void> {
    if (this.#kind === 'unknown') {
      if (chunk.length === 0) return;
      this.#kind = this.#isTyped || looksLikeText(chunk) ? 'text' : 'binary';
      if (this.#kind === 'binary') noteAll(this.#rules, NOT_TEXT);
    }
    if (this.#kind === 'binary') {
      if (chunk.length > 0) this.push(chunk);
      return;
    }
    for (let at = 0; (at === 0 || at < chunk.length) && !this.destroyed; at += SLICE) {
      await takeTurns();
      await this.#edit(chunk.subarray(at, at + SLICE), chunk.length === 0 ? 'now' : 'more follows');
    }
    if (this.destroyed) return;
    if (!this.#working.some((step) => step.holdsHead)) this.#letHeadGo();
    this.#watch();
  }

  async #edit(bytes: Buffer, moment: Moment): Promise<void> {
    const last = moment === 'last';
    const codec = this.#open(bytes);
    let text = codec.read(bytes, last);
    for (const step of this.#working) {
      this.#current = step.author;
      text = await step.take(text, moment);
      if (!this.#flowing && !this.#headWent) this.#host.settle(step.author);
    }
    text = this.#output.pass(text, last);
    const written = codec.write(text, last);
    if (written.length === 0) return;
    this.#flowing = true;
    this.push(written);
  }

  get #holding(): number {
    return this.#working.reduce((sum, step) => sum + step.holding, 0);
  }

  #watch(): void {
    if (!this.#catchUpTimer && this.#working.some((step) => step.hasUnseen)) {
      const catchUp = (): void => {
        this.#catchUpTimer = undefined;
        if (!this.writableEnded) this.write(NOTHING);
      };
      this.#catchUpTimer = setTimeout(catchUp, CATCH_UP_MS + this.#holding / CHARACTERS_PER_MS).unref();
    }
    if (this.#warned || this.#heldTimer || this.#holding === 0) return;
    this.#heldTimer = setTimeout(() => this.#checkHeld(), HELD_MS).unref();
  }

  #checkHeld(): void {
    this.#heldTimer = undefined;
    const holder = this.#working.find((step) => step.holding > (this.#flowing ? FEW_CHARACTERS : 0));
    if (!holder || this.writableEnded) return;
    // While more waits to be edited, the delay is the client's.
    const left = this.writableLength > 0 ? HELD_MS : holder.heldSince + HELD_MS - performance.now();
    if (left > 0) {
      this.#heldTimer = setTimeout(() => this.#checkHeld(), left).unref();
      return;
    }
    this.#warned = true;
    warnOfHolding(holder.author, 'it needs more of the body to finish what it has begun to read');
  }
}
