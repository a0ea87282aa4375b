// Search and replace in a text that is still arriving, with the result that the whole text would give.
import { type EditedPart, type PartEditor, Unchanged } from '../../chain/api.ts';
import { type PartialPattern, partialPatternOf } from './partial-pattern.ts';

/** Text, or a function as `String.prototype.replace` takes. */
// biome-ignore lint/suspicious/noExplicitAny: groups, the offset and the text follow the match, as in the standard library
export type Replacement = string | ((match: string, ...rest: any[]) => string);

export function whyUnchanged(search: string | RegExp, found: boolean): Unchanged {
  const shown = typeof search === 'string' ? JSON.stringify(search) : String(search);
  return new Unchanged(found ? `what matches ${shown} is already its replacement` : `no match for ${shown}`);
}

/** The length of the longest end of `text` with which `search` begins. */
function overlap(text: string, search: string): number {
  const first = search[0] as string;
  for (let at = text.indexOf(first, text.length - search.length + 1); at >= 0; at = text.indexOf(first, at + 1)) {
    if (search.startsWith(text.slice(at))) return text.length - at;
  }
  return 0;
}

function literalEditor(search: string, replacement: string): PartEditor {
  let found = false;
  return {
    adds: replacement,
    edit(text, last) {
      const between = text.split(search);
      found ||= between.length > 1;
      const edited = between.join(replacement);
      if (last && edited === text) return whyUnchanged(search, found);
      const held = last ? 0 : overlap(between.at(-1) as string, search);
      return { text: edited.slice(0, edited.length - held), held };
    },
  };
}

/** A replacement's `$&`, `$1` and `$<name>`, as ECMAScript's GetSubstitution reads them. */
function expand(template: string, match: RegExpExecArray): string {
  const tokens = match.groups ? /\$(?:[$&]|\d\d?|<[^>]*>)/g : /\$(?:[$&]|\d\d?)/g;
  return template.replace(tokens, (token) => {
    if (token === '$$') return '$';
    if (token === '$&') return match[0];
    if (token[1] === '<') return match.groups?.[token.slice(2, -1)] ?? '';
    const digits = Number(token.slice(1)) < match.length ? token.slice(1) : token.slice(1, 2);
    const group = Number(digits);
    return group > 0 && group < match.length ? (match[group] ?? '') + token.slice(1 + digits.length) : token;
  });
}

/** Whether a replacement can tell the whole text from a part: by `` $` `` and `$'`, or by the argument that holds it. */
function readsWholeText(replacement: Replacement, groups: number): boolean {
  if (typeof replacement === 'string') return /\$[`']/.test(replacement.replaceAll('$$', ''));
  const source = Function.prototype.toString.call(replacement);
  // `length` leaves out a rest parameter, and all from the first default value on.
  const hasUncounted = !/^[\w$]+\s*=>/.test(source) && /^[^)]*(?:\.\.\.|=)/.test(source);
  return replacement.length > groups + 2 || hasUncounted || /\barguments\b/.test(source);
}

class PatternEditor implements PartEditor {
  readonly adds: string | undefined;
  readonly #search: string | RegExp;
  readonly #replacement: Replacement;
  readonly #global: boolean;
  readonly #whole: RegExp;
  readonly #partial: RegExp;
  readonly #lookback: number;
  /** The end of the text that has been dealt with, and the length of all of it. */
  #before = '';
  #offset = 0;
  #found = false;
  #finished = false;

  constructor(search: string | RegExp, pattern: RegExp, partial: PartialPattern, replacement: Replacement) {
    const flags = pattern.global ? pattern.flags : `${pattern.flags}g`;
    this.adds = typeof replacement === 'string' ? replacement : undefined;
    this.#search = search;
    this.#replacement = replacement;
    this.#global = pattern.global;
    this.#whole = new RegExp(pattern.source, flags);
    this.#partial = new RegExp(partial.source, flags);
    this.#lookback = partial.lookback;
  }

  edit(text: string, last: boolean): EditedPart | Unchanged {
    const part = this.#finished ? { text } : this.#replace(text, last);
    return last && part.text === text ? whyUnchanged(this.#search, this.#found) : part;
  }

  #replace(text: string, last: boolean): EditedPart {
    const start = this.#before.length;
    const end = start + text.length;
    const subject = this.#before + text + (last ? '' : '\0');
    const pattern = last ? this.#whole : this.#partial;
    let edited = '';
    let copied = start;
    let settled = end;
    for (let from = start; !this.#finished && (last ? from <= end : from < end); ) {
      const match = this.#find(pattern, subject, from, last);
      if (match === null) {
        // Short of the end, only a sticky pattern fails, and it does not try again.
        this.#finished = pattern.sticky;
        break;
      }
      if (!match || (!last && (pattern.lastIndex > end || match.index === end))) {
        settled = Math.min(end, match?.index ?? from);
        break;
      }
      edited += subject.slice(copied, match.index) + this.#textFor(match, this.#offset + match.index - start);
      copied = pattern.lastIndex;
      from = match[0] === '' ? copied + this.#characterLength(subject, copied) : copied;
      this.#found = true;
      this.#finished = !this.#global;
    }
    this.#before = subject.slice(Math.max(0, settled - this.#lookback), settled);
    this.#offset += settled - start;
    return { text: edited + subject.slice(copied, settled), held: end - settled };
  }

  /** Undefined when the answer has to wait: the partial pattern needs more stack for a long match than the original. */
  #find(pattern: RegExp, subject: string, from: number, last: boolean): RegExpExecArray | null | undefined {
    pattern.lastIndex = from;
    try {
      return pattern.exec(subject);
    } catch (error) {
      if (last) throw error;
      return undefined;
    }
  }

  #characterLength(subject: string, at: number): number {
    return /[uv]/.test(this.#whole.flags) && (subject.codePointAt(at) ?? 0) > 0xffff ? 2 : 1;
  }

  #textFor(match: RegExpExecArray, offset: number): string {
    const replacement = this.#replacement;
    if (typeof replacement !== 'string') return `${replacement(match[0], ...match.slice(1), offset)}`;
    return replacement.includes('$') ? expand(replacement, match) : replacement;
  }
}

/** Makes an editor for each body. Undefined where the result could differ from that on the whole text. */
export function searchInParts(search: string | RegExp, replacement: Replacement): (() => PartEditor) | undefined {
  if (typeof search === 'string' && typeof replacement === 'string') return () => literalEditor(search, replacement);
  const pattern = typeof search === 'string' ? new RegExp(search.replace(/[^\w\s]/g, '\\$&'), 'g') : search;
  const partial = partialPatternOf(pattern);
  if (!partial || readsWholeText(replacement, partial.groups)) return undefined;
  return () => new PatternEditor(search, pattern, partial, replacement);
}
