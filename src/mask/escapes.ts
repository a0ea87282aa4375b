// Text within text: JSON in a string, a URL in a parameter, JSON in an attribute. Texts have one character for each byte.
import { BACKSLASHES, unescaped } from '../formats/escapes.ts';
import { matchFrom } from '../text/patterns.ts';
import type { Span } from './span.ts';

export interface Escaping {
  /** Shows that a stretch of text is escaped in this way. */
  sign: RegExp;
  /** The characters that escaped text cannot hold, and that so end a stretch of it. */
  ends: Uint8Array;
  escape: RegExp;
}

/** Nothing shorter holds a secret together with an escape. */
const MIN_STRETCH = 8;

export function asBytes(text: string): string {
  return /[^\0-\x7f]/.test(text) ? Buffer.from(text).toString('latin1') : text;
}

function tableOf(characters: string): Uint8Array {
  const table = new Uint8Array(128);
  for (const character of characters) table[character.charCodeAt(0)] = 1;
  return table;
}

/** The bytes that one escape stands for. The two halves of a surrogate pair count as one. */
export function bytesFor(written: string): string {
  return asBytes(/^\\u.{4}\\/.test(written) ? JSON.parse(`"${written}"`) : unescaped(written));
}

const BACKSLASH = new RegExp(String.raw`\\u[dD][89abAB][\da-fA-F]{2}\\u[\da-fA-F]{4}|${BACKSLASHES.whole}|\\'`, 'g');
const REFERENCE = /&(?:#x[\da-f]{1,5}|#\d{1,6}|amp|apos|quot|lt|gt);/gi;

export const ESCAPINGS: Escaping[] = [
  { sign: BACKSLASH, ends: tableOf('"\n'), escape: BACKSLASH },
  {
    sign: /%[\da-f]{2}/gi,
    ends: tableOf('\0\t\r\n "<>&\\'),
    escape: /\+|%[0-7][\da-f]|%[c-f][\da-f](?:%[89ab][\da-f]){1,3}/gi,
  },
  { sign: REFERENCE, ends: tableOf('"'), escape: REFERENCE },
];

/** The stretches of a text that are escaped in one way. */
export function* stretchesOf(text: string, { sign, ends }: Escaping): Generator<Span> {
  for (let end = 0; ; ) {
    const first = matchFrom(sign, text, end)?.index;
    if (first === undefined) return;
    let start = first;
    while (start > end && !ends[text.charCodeAt(start - 1)]) start--;
    end = first;
    while (end < text.length && !ends[text.charCodeAt(end)]) end += sign === BACKSLASH && text[end] === '\\' ? 2 : 1;
    if (end - start >= MIN_STRETCH) yield { start, end: Math.min(end, text.length) };
  }
}

/** A secret without any of its escapes. A `+` stays, since base64 has it too. */
export function plainSpelling(secret: string): string {
  const undo = (text: string, { escape: pattern }: Escaping): string =>
    text.replace(pattern, (written) => (written === '+' ? written : bytesFor(written)));
  return ESCAPINGS.reduce(undo, secret);
}
