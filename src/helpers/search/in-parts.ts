// Search and replace in a text, whole or still arriving, with the same result. The search sees the text with its
// format's escapes undone, and all that it does not match stays as it was written.
import { type EditedPart, type PartEditor, Unchanged } from '../../chain/api.ts';
import { unescaped } from '../../formats/escapes.ts';
import { matchFrom } from '../../text/patterns.ts';
import { View } from '../../text/view.ts';
import { type Escaping, escapingOf, mayBecomeJson } from './escaping.ts';
import { INNER_ESCAPE, innerUnescaped } from './json-place.ts';
import { type PartialPattern, partialPatternOf } from './partial-pattern.ts';
import { type Plan, planFor } from './plan.ts';
import { expand, type Replacement, readsWholeText } from './replacement.ts';

/** The length of an escape whose six characters are each escaped again. */
const NEAR = 36;

/** The length of the longest end of `text` with which `search` begins. */
function overlap(text: string, search: string): number {
  const first = search[0] as string;
  for (let at = text.indexOf(first, text.length - search.length + 1); at >= 0; at = text.indexOf(first, at + 1)) {
    if (search.startsWith(text.slice(at))) return text.length - at;
  }
  return 0;
}

/** Where an escape begins that the text's end has cut. Only the first of several backslashes is sure to begin one. */
function startOfCut(text: string, cut: RegExp | undefined): number {
  let at = text.length - (cut?.exec(text.slice(-16))?.[0].length ?? 0);
  while (at < text.length && text[at - 1] === '\\') at--;
  return at;
}

/** Gives the place in the document at each of some indexes, which must not go back. */
function placesIn(text: string, start: string, { escaping, tracksPlace }: Plan): (index: number) => string {
  let [place, at] = [start, 0];
  return (index) => {
    if (escaping && tracksPlace && index > at)
      [place, at] = [escaping.placeAfter(place + text.slice(at, index)), index];
    return place;
  };
}

/** One part of a body: as it is written, and as the search sees it. */
interface Part {
  plan: Plan;
  written: string;
  /** The view, after some text that has gone already. */
  subject: string;
  writtenAt(index: number): number;
  placeAt(writtenIndex: number): string;
}

/** What one call of `replace` looks for, and what it puts there. */
export class Search {
  readonly wanted: string | RegExp;
  readonly replacement: Replacement;
  /** For a RegExp: the one that also tells when it has run into the end of a part. */
  readonly partial: PartialPattern | undefined;
  /** Whether parts give the same result as the whole text. */
  readonly worksInParts: boolean;
  readonly #plans = new Map<Escaping | undefined, Plan>();

  constructor(wanted: string | RegExp, replacement: Replacement) {
    const isText = typeof wanted === 'string';
    const partial = isText ? undefined : partialPatternOf(wanted);
    this.wanted = wanted;
    this.replacement = replacement;
    this.partial = partial;
    const isPlainText = isText && typeof replacement === 'string';
    this.worksInParts = isPlainText || ((isText || !!partial) && !readsWholeText(replacement, partial?.groups ?? 0));
  }

  planFor(escaping: Escaping | undefined): Plan {
    const plan = this.#plans.get(escaping) ?? planFor(this.wanted, this.replacement, escaping);
    this.#plans.set(escaping, plan);
    return plan;
  }
}

/** A search at work on one body. */
export class SearchEditor implements PartEditor {
  readonly adds: string | undefined;
  readonly #search: Search;
  readonly #mediaType: string;
  /** Undefined until the body's start has shown its format. */
  #plan: Plan | undefined;
  #place = '';
  /** The end of the view that has been dealt with, and the length of all of it. */
  #before = '';
  #offset = 0;
  #found = false;
  #finished = false;

  /** `escaping` is for a body whose type and start do not tell it. */
  constructor(search: Search, mediaType: string, escaping?: Escaping) {
    if (escaping) this.#plan = search.planFor(escaping);
    this.adds = typeof search.replacement === 'string' ? search.replacement : undefined;
    this.#search = search;
    this.#mediaType = mediaType;
  }

  edit(text: string, last: boolean): EditedPart | Unchanged {
    const part = this.#finished ? { text } : this.#edit(text, last);
    if (!last || part.text !== text) return part;
    const { wanted } = this.#search;
    const shown = typeof wanted === 'string' ? JSON.stringify(wanted) : String(wanted);
    return new Unchanged(this.#found ? `what matches ${shown} is already its replacement` : `no match for ${shown}`);
  }

  #edit(text: string, last: boolean): EditedPart {
    const isOpen = !this.#plan && !last && mayBecomeJson(this.#mediaType, text);
    if (isOpen && text.trim() !== '') return { text: '', held: text.length };
    const plan = this.#plan ?? this.#search.planFor(escapingOf(this.#mediaType, text));
    if (!isOpen) this.#plan = plan;
    const placeAt = placesIn(text, this.#place, plan);
    // Most text has no escape at all, and `includes` shows that soonest.
    const mayHaveEscapes = [...'\\%&+'].some((lead) => text.includes(lead));
    const isPlain =
      plan.isPlain &&
      !plan.escaping?.isInEscape?.(this.#place) &&
      !(mayHaveEscapes && plan.obstacles?.some((obstacle) => obstacle.test(text)));
    const part = isPlain
      ? this.#replacePlain(text, last, plan)
      : this.#replace(this.#open(text, last, plan, placeAt), last);
    if (!last) this.#place = placeAt(text.length - (part.held ?? 0));
    return part;
  }

  #replacePlain(text: string, last: boolean, { cut }: Plan): EditedPart {
    const wanted = this.#search.wanted as string;
    const end = last ? text.length : startOfCut(text, cut);
    const between = text.slice(0, end).split(wanted);
    this.#found ||= between.length > 1;
    const edited = between.join(this.#search.replacement as string);
    // What may begin a match is held back, and so is an escape that it is a part of.
    const rest = between.at(-1) as string;
    const begun = last ? 0 : overlap(rest, wanted);
    const held = begun > 0 ? rest.length - startOfCut(rest.slice(0, -begun), cut) : 0;
    return { text: edited.slice(0, edited.length - held), held: held + text.length - end };
  }

  #open(written: string, last: boolean, plan: Plan, placeAt: Part['placeAt']): Part {
    const { escapes, cut, kept, escaping, seesInner } = plan;
    const settled = (text: string): string => (last ? text : text.slice(0, startOfCut(text, cut)));
    const placeOfEscape = placesIn(written, this.#place, plan);
    const outer = new View(settled(written), escapes, (found, at) => {
      const chars =
        escaping?.hasEscapesAt?.(placeOfEscape(at)) === false ? found : (escaping?.read ?? unescaped)(found);
      return kept?.test(chars) ? found : chars;
    });
    const placeOfInner = placesIn(written, this.#place, plan);
    const readInner = (found: string, at: number): string => innerUnescaped(found, placeOfInner(outer.writtenAt(at)));
    const inner = seesInner ? new View(settled(outer.text), INNER_ESCAPE, readInner) : undefined;
    const start = this.#before.length;
    const writtenAt = (index: number): number => {
      const at = Math.max(0, index - start);
      return outer.writtenAt(inner?.writtenAt(at) ?? at);
    };
    return { plan, written, subject: this.#before + (inner ?? outer).text, writtenAt, placeAt };
  }

  #replace(part: Part, last: boolean): EditedPart {
    const { plan, written, writtenAt } = part;
    const { wanted, partial } = this.#search;
    const [start, end] = [this.#before.length, part.subject.length];
    const mayRunOn = !last && partial !== undefined;
    const [pattern, subject] = mayRunOn ? [partial.pattern, `${part.subject}\0`] : [plan.pattern, part.subject];
    const isUnicode = /[uv]/.test(pattern.flags);
    let [edited, copied, from, settled] = ['', 0, start, end];
    while (!this.#finished && (last ? from <= end : from < end)) {
      const match = this.#find(pattern, subject, from, last);
      if (match === null) {
        // Short of the end, only a sticky pattern fails, and it does not try again.
        this.#finished = pattern.sticky;
        if (!last) settled -= Math.max(0, ...plan.texts.map((text) => overlap(subject.slice(from), text)));
        break;
      }
      const matchEnd = (match?.index ?? 0) + (match?.[0].length ?? 0);
      if (!match || (mayRunOn && (matchEnd > end || match.index === end))) {
        settled = Math.min(end, match?.index ?? from);
        break;
      }
      const text = this.#textFor(match, part, this.#offset + match.index - start);
      const isAstral = isUnicode && (subject.codePointAt(match.index) ?? 0) > 0xffff;
      from = text === undefined || match[0] === '' ? match.index + (isAstral ? 2 : 1) : matchEnd;
      if (text === undefined) continue;
      edited += written.slice(copied, writtenAt(match.index)) + text;
      copied = writtenAt(matchEnd);
      this.#found = true;
      this.#finished = typeof wanted !== 'string' && !wanted.global;
    }
    this.#before = subject.slice(Math.max(0, settled - (partial?.lookback ?? 0)), settled);
    this.#offset += settled - start;
    const sent = this.#finished ? written.length : writtenAt(settled);
    return { text: edited + written.slice(copied, sent), held: written.length - sent };
  }

  /** Undefined when the answer has to wait: the partial pattern needs more stack for a long match than the original. */
  #find(pattern: RegExp, subject: string, from: number, last: boolean): RegExpExecArray | null | undefined {
    try {
      return matchFrom(pattern, subject, from);
    } catch (error) {
      if (last) throw error;
      return undefined;
    }
  }

  /** What is written in the place of a match. Undefined for one that only looks like the text that is wanted. */
  #textFor(match: RegExpExecArray, part: Part, offset: number): string | undefined {
    const { wanted, replacement } = this.#search;
    const { plan, written, writtenAt } = part;
    const [start, end] = [writtenAt(match.index), writtenAt(match.index + match[0].length)];
    const own = written.slice(start, end);
    const isText = typeof wanted === 'string';
    // Whoever spells the escapes of the search has spelled those of the replacement too.
    const isSpelled = plan.texts.length > 1 && own === wanted;
    if (isText && match[0] !== wanted && !isSpelled) return undefined;
    const { isInEscape, placeAfter, read = unescaped } = plan.escaping ?? {};
    // The place takes time to work out, and an inner escape begins with an escaped backslash.
    const mayBeInEscape = start < NEAR || /\\(?:\\|u005c)/i.test(written.slice(start - NEAR, start));
    if (mayBeInEscape && isInEscape?.(part.placeAt(start))) return undefined;
    if (own.includes('\\') && isInEscape?.(placeAfter?.(part.placeAt(start) + own) ?? '')) return undefined;
    const isFixed = typeof replacement === 'string' && (isText || !replacement.includes('$'));
    if (isFixed && own === match[0] && !plan.needsCare) return replacement;

    const escaping = isSpelled ? undefined : plan.escaping;
    const hidden = new Map<string, string>();
    const bare = own.replace(plan.escapes ?? /^$/, (found) => {
      if (own !== match[0] && !plan.kept?.test(read(found))) hidden.set(read(found), found);
      return '';
    });
    // The match runs from within a value to beyond its end, where the same character is syntax.
    if (isText && ['"', '&'].some((char) => hidden.has(char) && bare.includes(char) && escaping?.syntax.test(char)))
      return undefined;
    const holdsSyntax = escaping?.syntax.test(bare) ?? false;
    const write = (text: string): string =>
      escaping?.write(text, { place: part.placeAt(start), written: own, seen: match[0], holdsSyntax, hidden }) ?? text;
    if (isFixed) return replacement === wanted ? own : write(replacement);

    // A group keeps its spelling. Only one in a lookbehind can lie in text that has gone.
    const asWritten = (seen: string | undefined, range: [number, number] | undefined): string | undefined =>
      range && range[0] >= this.#before.length ? written.slice(writtenAt(range[0]), writtenAt(range[1])) : seen;
    const captures = match.map((seen, group) => (group === 0 ? own : asWritten(seen, match.indices?.[group])));
    const groups = Object.entries(match.groups ?? {});
    const named =
      match.groups &&
      Object.fromEntries(groups.map(([name, seen]) => [name, asWritten(seen, match.indices?.groups?.[name])]));
    if (typeof replacement === 'string') {
      return expand(
        replacement,
        { captures, named, before: () => written.slice(0, start), after: () => written.slice(end) },
        write,
      );
    }
    const call = ([whole, ...rest]: (string | undefined)[], names: object | undefined): string =>
      `${replacement(whole as string, ...rest, offset, part.subject, ...(names ? [names] : []))}`;
    if (holdsSyntax || !escaping) return call(captures, named);
    const values = plan.kept ? captures.map((each) => each?.replace(plan.escapes as RegExp, read)) : [...match];
    const result = call(values, match.groups);
    return result === values[0] ? own : write(result);
  }
}
