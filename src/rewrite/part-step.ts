// One rule at work on a text that is still arriving.

import { NO_MATCH, noteAll, tooLarge, type WholeRule } from './apply.ts';
import type { EditedPart, PartEditor } from './rules.ts';
import type { Steps } from './steps.ts';
import type { RuleAuthor } from './target.ts';

/** Up to this many held characters, the rule is asked again with every part. */
const SHORT_HOLD = 16 * 1024;

/** `now`: text has waited long enough, so the rule is asked whatever that costs. */
export type Moment = 'more follows' | 'now' | 'last';

function endsInHalfAPair(text: string): boolean {
  return text.charCodeAt(text.length - 1) >> 10 === 0xd800 >> 10;
}

/** Passes text on without ever ending between the halves of a surrogate pair. */
export class WholeCharacters {
  #half = '';

  pass(part: string, last: boolean): string {
    const text = this.#half + part;
    this.#half = !last && endsInHalfAPair(text) ? text.slice(-1) : '';
    return this.#half ? text.slice(0, -1) : text;
  }
}

export class PartStep {
  readonly author: RuleAuthor;
  readonly adds: string | undefined;
  readonly holdsHead: boolean;
  /** When the rule began to hold what it holds now. */
  heldSince = 0;
  readonly #rule: WholeRule;
  readonly #steps: Steps;
  readonly #input = new WholeCharacters();
  /** Undefined once the rule has held more than it may. */
  #editor: PartEditor | undefined;
  #held = '';
  /** What has come since the rule was last asked. */
  #unseen = '';
  #changed = false;

  constructor(rule: WholeRule, editor: PartEditor, steps: Steps) {
    if (typeof editor?.edit !== 'function') throw new TypeError('inParts() must return { edit(text, last) { … } }');
    this.author = rule.author;
    this.adds = editor.adds;
    this.holdsHead = editor.holdsHead === true;
    this.#rule = rule;
    this.#editor = editor;
    this.#steps = steps;
  }

  get holding(): number {
    return this.#held.length + this.#unseen.length;
  }

  get hasUnseen(): boolean {
    return this.#unseen !== '';
  }

  /** The text that can go on. */
  async take(part: string, moment: Moment): Promise<string> {
    const last = moment === 'last';
    this.#unseen += this.#input.pass(part, last);
    // Reading a long held text again for every small part would take quadratic time.
    const early = this.#held.length > SHORT_HOLD && this.#unseen.length < this.#held.length / 2;
    const overLimit = this.holding > this.author.maxRuleBody;
    if (!last && (!this.hasUnseen || (early && moment === 'more follows' && !overLimit))) return '';
    const heldBefore = this.#held.length;
    const text = this.#held + this.#unseen;
    this.#unseen = '';
    const { text: edited, held = 0 } = await this.#ask(text, last);
    const used = text.slice(0, text.length - held);
    this.#held = text.slice(used.length);
    if (heldBefore === 0 || used !== '') this.heldSince = performance.now();
    const result = held > this.author.maxRuleBody ? edited + this.#giveUp() : edited;
    this.#steps.add(this.#rule, result);
    if (!this.#changed && edited !== used) {
      this.#changed = true;
      this.#steps.changed(this.#rule, 'rewrote the body as it streamed');
    }
    return result;
  }

  async #ask(text: string, last: boolean): Promise<EditedPart> {
    const editor = this.#editor;
    if (!editor) return { text };
    const outcome = (await this.author.enter(() => editor.edit(text, last))) ?? { text };
    // A helper may come from another copy of the package, so its result is told by its shape.
    const declined = typeof outcome === 'object' && 'reason' in outcome;
    const part = declined ? { text } : outcome;
    const { held = 0 } = part;
    if (typeof part.text !== 'string' || !Number.isInteger(held) || held < 0 || held > (last ? 0 : text.length)) {
      throw new TypeError('edit() must return { text, held }, where held counts characters of a part before the last');
    }
    if (last && !this.#changed && part.text === text) noteAll([this], declined ? outcome : NO_MATCH);
    return part;
  }

  #giveUp(): string {
    const held = this.#held;
    this.#held = '';
    this.#editor = undefined;
    noteAll([this], tooLarge(this.author.maxRuleBody, ', so the rest of it passed unchanged'));
    return held;
  }
}
