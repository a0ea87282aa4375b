// Where in JSON a text ends. A string may hold JSON itself, and each string that is open adds a layer of escapes.
import { BACKSLASHES, unescaped } from '../../formats/escapes.ts';

const ESCAPE = new RegExp(BACKSLASHES.whole, 'g');
const ESCAPE_OR_CUT = new RegExp(String.raw`${BACKSLASHES.whole}|(\\(?:u[\da-fA-F]{0,3})?)$`, 'g');
/** All that an object or array can hold between its strings. */
const BEFORE_STRING = /^\s*(?:([[{])[\s[\]{},:\d.+\-Etruefalsn]*)?/;

export function jsonEscaped(text: string): string {
  return JSON.stringify(text).slice(1, -1);
}

/** A short text that stands in for the beginning of a string's value. */
function placeInValue(value: string): string {
  const [start = '', bracket] = BEFORE_STRING.exec(value) ?? [];
  const last = start.trimEnd().slice(-1);
  if (start === value) return bracket ? `[${last}` : '';
  return value[start.length] === '"' && /[[{,:]/.test(last) ? `[${placeInJson(value) || ','}` : 'x';
}

/**
 * The last place that is known to lie between strings, so that a long text need not be read from its start. A string
 * cannot hold a line's end, and no letter follows a closing quote.
 */
function lastBetweenStrings(text: string): number {
  for (let at = text.length - 1; at >= 0; at--) {
    if (text[at] === '\n') return at + 1;
    if (text[at] === '"' && text[at - 1] !== '\\' && /[a-z]/i.test(text.charAt(at + 1))) return at;
  }
  return 0;
}

/** A short text that stands in for this one. It has a quote for each string that is open. */
export function placeInJson(text: string): string {
  let start = -1;
  for (let at = lastBetweenStrings(text); at < text.length; at++) {
    if (text[at] === '\\') at++;
    else if (text[at] === '"') start = start < 0 ? at + 1 : -1;
  }
  if (start < 0) return '';
  let cut = '';
  const value = text.slice(start).replace(ESCAPE_OR_CUT, (found, begun) => {
    cut = begun ?? '';
    return begun ? '' : unescaped(found);
  });
  return `"${jsonEscaped(placeInValue(value))}${cut}`;
}

/** The place between the `\\` and the `n` of `"[\"\\n\"]"` is such a one. */
export function isInInnerEscape(place: string): boolean {
  return /".*".*\\(?:u[\da-f]{0,3})?$/i.test(place);
}

/** What an escape of an inner string looks like once those of the outermost one are undone. */
export const INNER_ESCAPE = /(?<!\\)\\{1,15}(?:u[\da-fA-F]{4}|\/)/g;

/** Its character. The escape of a quote, a backslash or a control stays, since a match may span the inner syntax. */
export function innerUnescaped(found: string, place: string): string {
  let text = found;
  for (let depth = place.split('"').length - 1; depth > 1; depth--) text = text.replace(ESCAPE, unescaped);
  return /^[^"\\\p{Cc}]$/u.test(text) ? text : found;
}

/**
 * Escapes a replacement for each inner string that the match lies in. The outermost string is left to the caller.
 * `seen` is the match as the search saw it.
 */
export function forInnerJson(replacement: string, place: string, written: string, seen: string): string {
  let [text, match] = [replacement, written];
  for (let depth = place.split('"').length - 1; depth > 1; depth--) {
    match = match.replace(ESCAPE, unescaped);
    // A match with a bare quote edits this document's syntax, and one with escapes may have a replacement with them.
    const isSpelled =
      seen.includes('\\') && match.includes('\\') && !/["\\\p{Cc}]/u.test(replacement.replace(ESCAPE, ''));
    if (isSpelled || match.replace(ESCAPE, '').includes('"')) break;
    text = jsonEscaped(text);
  }
  return text;
}
