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

/** Whether a whole text fits a pattern in which `*` is any run of characters. It never backtracks. */
export function fits(pattern: string): TextTest {
  const [first = '', ...middle] = pattern.toLowerCase().split('*');
  const last = middle.pop();
  return (anyCase) => {
    const text = anyCase.toLowerCase();
    if (last === undefined) return text === first;
    if (!text.startsWith(first)) return false;
    let at = first.length;
    for (const piece of middle) {
      const found = text.indexOf(piece, at);
      if (found < 0) return false;
      at = found + piece.length;
    }
    return text.length - last.length >= at && text.endsWith(last);
  };
}

export function hasWildcard({ kind, text }: Value): boolean {
  return kind === 'word' && text.includes('*');
}

/** A word with `*` describes the whole text; any other value may be anywhere in it. */
export function holdsOrFits(value: Value): TextTest {
  return hasWildcard(value) ? fits(value.text) : holds(value);
}
