// How a page spells a character that its charset lacks. Any other body is sent as UTF-8 then. A page keeps its charset
// where it can, because its forms are sent in it, and its scripts and styles are read in it.

import { isJavaScriptType, isJsonType } from '../../http/media.ts';
import { unicodeEscape } from '../../text/printable.ts';
import { keywordOf, readPageStart, type Tag, tagsOf } from '../html.ts';

/** Spells the character at an index in ASCII, or gives undefined where nothing can. Indexes must not go back. */
export type Escaper = (index: number) => string | undefined;

type Spelling = (text: string, index: number) => string | undefined;

/** Up to `end`, characters are spelled in one way. */
type Stretch = [end: number, spelling: Spelling];

const impossible: Spelling = () => undefined;

const reference: Spelling = (text, index) => {
  const point = text.codePointAt(index) as number;
  // References to the C1 controls are read as Windows-1252, and those to surrogates as U+FFFD.
  return point < 0xa0 || point >> 11 === 0x1b ? undefined : `&#${point};`;
};

/** After a backslash of its own, an escape would read as a backslash and some letters. */
function isEscaped(text: string, index: number): boolean {
  let count = 0;
  while (text[index - 1 - count] === '\\') count++;
  return count % 2 === 1;
}

const scriptEscape: Spelling = (text, index) =>
  isEscaped(text, index) ? undefined : unicodeEscape(String.fromCodePoint(text.codePointAt(index) as number));

const styleEscape: Spelling = (text, index) =>
  isEscaped(text, index) ? undefined : `\\${text.codePointAt(index)?.toString(16)} `;

function spellingInside(tag: Tag): Spelling {
  if (tag.name === 'title' || tag.name === 'textarea') return reference;
  if (tag.name === 'style') return styleEscape;
  if (tag.name !== 'script') return impossible;
  const type = keywordOf(tag, 'type');
  const isCode = /^(|module|importmap|speculationrules)$/.test(type) || isJavaScriptType(type) || isJsonType(type);
  return isCode ? scriptEscape : impossible;
}

function* stretchesOf(html: string): Generator<Stretch> {
  for (const tag of tagsOf(html)) {
    yield [tag.start, reference];
    for (const { valueStart, end } of tag.attributes) {
      yield [valueStart, impossible];
      yield [end, reference];
    }
    yield [tag.end, impossible];
    yield [tag.textEnd, spellingInside(tag)];
  }
  yield [html.length, reference];
}

export function escaperFor(text: string, mediaType: string): Escaper {
  if (mediaType !== 'text/html') return () => undefined;
  const stretches = stretchesOf(text);
  let [end, spelling]: Stretch = [0, impossible];
  return (index) => {
    while (index >= end) [end, spelling] = stretches.next().value as Stretch;
    return spelling(text, index);
  };
}

/** Past this, a tag that has not ended is in an attribute's value, where characters are spelled as in text. */
const LONGEST_TAG = 4096;

/** A short text after which characters are spelled as they are after this part of a page. */
export function escapeContext(html: string, xml = false): string {
  const resumption = readPageStart(html, xml);
  const context = html.length - resumption.at < LONGEST_TAG ? resumption.context + html.slice(resumption.at) : '';
  return isEscaped(html, html.length) && !context.endsWith('\\') ? `${context}\\` : context;
}
