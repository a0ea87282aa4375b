import { BACKSLASHES, PERCENTS, REFERENCES, withoutEscapes } from '../formats/escapes.ts';
import { asError } from '../text/errors.ts';
import { BadValue } from './error.ts';
import type { Value } from './types.ts';

export type TextTest = (text: string) => boolean;

export function regExpTest(source: string, ignoreCase = true): TextTest {
  try {
    const pattern = new RegExp(source, ignoreCase ? 'i' : '');
    // Engines compile on first use, once for each width of string, and only then find a pattern too large.
    for (const sample of ['', '\u0100']) pattern.test(sample);
    return (text) => pattern.test(text);
  } catch (error) {
    const { message } = asError(error);
    throw new BadValue(`This is not a regular expression: ${message.slice(message.lastIndexOf(':') + 1).trim()}`);
  }
}

/** The source of a regular expression that matches just this text. */
export function literal(text: string): string {
  return text.replace(/[\\^$.*+?()[\]{}|]/g, '\\$&');
}

/** Whether a text holds the value, in any letter case. A pattern spares large bodies a lower-case copy. */
export function holds({ kind, text }: Value): TextTest {
  return regExpTest(kind === 'regexp' ? text : literal(text));
}

/** A form writes a space as `+`. */
const FORM = /^[\w%.*+[\]-]+=[^\s"{}<>]*$/;
/** A longer pattern is too large for the engine. */
const LONGEST_SPELLED = 500;

/** Matches a character however JSON, a form or markup writes it. JSON inside JSON has more backslashes. */
function spelled(char: string, space: string): string {
  const cases = [...new Set([char, char.toLowerCase(), char.toUpperCase()])].filter(
    (each) => each.length === char.length,
  );
  const escapes = cases.flatMap((each) => [
    ...BACKSLASHES.spellings(each).map((source) => source.replaceAll(/(?<!\\)\\\\/g, '\\\\{1,7}')),
    ...PERCENTS.spellings(each),
    ...REFERENCES.spellings(each),
  ]);
  return `(?:${[...escapes, char === ' ' ? space : literal(char)].join('|')})`;
}

/** The sources of what a body must hold, in order: the pieces between a word's `*`, each in any spelling. */
export function sourcesOf(value: Value, space = '[ +]'): string[] {
  if (value.kind === 'regexp') return [value.text];
  const spell = (piece: string): string =>
    piece.length > LONGEST_SPELLED ? literal(piece) : Array.from(piece, (char) => spelled(char, space)).join('');
  return (hasWildcard(value) ? value.text.split('*').filter(Boolean) : [value.text]).map(spell);
}

/** Whether a text holds each of these after the one before. It never goes back. */
function holdsInOrder(sources: string[]): TextTest {
  const patterns = sources.map((source) => new RegExp(source, 'gi'));
  return (text) => {
    let at = 0;
    return patterns.every((pattern) => {
      pattern.lastIndex = at;
      const found = pattern.test(text);
      at = pattern.lastIndex;
      return found;
    });
  };
}

/** As `holds`, but `*` in a word stands for any characters. */
export function holdsWithGaps(value: Value): TextTest {
  return hasWildcard(value) ? holdsInOrder(value.text.split('*').map(literal)) : holds(value);
}

/** As `holdsWithGaps`, and also behind the escapes of the body's format. An empty body holds nothing. */
export function bodyHolds(value: Value): TextTest {
  if (value.kind === 'regexp') {
    const test = holds(value);
    return (text) => test(text) || test(withoutEscapes(FORM.test(text) ? text.replaceAll('+', ' ') : text));
  }
  const [inForm, inOther] = [holdsInOrder(sourcesOf(value)), holdsInOrder(sourcesOf(value, ' '))];
  return (text) => text !== '' && (FORM.test(text) ? inForm(text) : inOther(text));
}

/** Whether a whole text fits a pattern in which `*` is any run of characters. */
export function fits(pattern: string): TextTest {
  const pieces = pattern.toLowerCase().split('*');
  return (text) => consistsOf(text.toLowerCase(), pieces);
}

export function hasWildcard({ kind, text }: Value): boolean {
  return kind === 'word' && text.includes('*');
}

/** A word with `*` describes the whole text; any other value may be anywhere in it. */
export function holdsOrFits(value: Value): TextTest {
  return hasWildcard(value) ? fits(value.text) : holds(value);
}

/** Whether a text is one of the names between the value's commas, as a whole, so that `GetMe` is not `GetMeals`. */
export function isNamedBy(value: Value): TextTest {
  if (value.kind === 'regexp' || hasWildcard(value)) return holdsOrFits(value);
  const names = value.text.toLowerCase().split(',');
  return (name) => names.includes(name.toLowerCase());
}

/** Whether a text is these pieces, with any characters between them. It never backtracks. */
export function consistsOf(text: string, [first = '', ...middle]: string[]): boolean {
  const last = middle.pop();
  if (last === undefined) return text === first;
  if (!text.startsWith(first)) return false;
  let at = first.length;
  for (const piece of middle) {
    const found = text.indexOf(piece, at);
    if (found < 0) return false;
    at = found + piece.length;
  }
  return text.length - last.length >= at && text.endsWith(last);
}
