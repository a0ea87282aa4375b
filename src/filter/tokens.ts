import { endOfString, matchFrom } from '../text/patterns.ts';
import { FilterError } from './error.ts';
import { isMeantAsTerm } from './names.ts';
import type { Value } from './types.ts';

export interface Span {
  start: number;
  end: number;
}

export interface TermToken extends Span {
  type: 'term';
  /** In lower case. A bare value has none. */
  name?: string;
  value: Value;
  valueStart: number;
}

export type Token = TermToken | (Span & { type: '(' | ')' | '-' | 'or' | 'and' });

const SPACE = /\s/;
const NOT_SPACE = /\S/g;
const NAME = /([a-z][a-z_-]*):/iy;
const FOREIGN_OPERATORS = new Map([
  ['|', 'Write "or" between alternatives'],
  ['||', 'Write "or" between alternatives'],
  ['&&', 'A space between terms already means "and"'],
]);

/** Parentheses that open inside a word belong to it, as those in a pasted URL do. */
function wordEnd(text: string, start: number): number {
  let depth = 0;
  let at = start;
  for (; at < text.length && !SPACE.test(text.charAt(at)); at++) {
    if (text[at] === '(') depth++;
    else if (text[at] === ')' && depth-- === 0) break;
  }
  return at;
}

function readValue(text: string, start: number): { value: Value; end: number } {
  const regexp = text[start] === '~';
  // The `=` of `path:="/a b"` belongs to the value.
  const equals = /^=["']/.test(text.slice(start, start + 2)) ? '=' : '';
  const from = regexp || equals ? start + 1 : start;
  if (text[from] !== '"' && text[from] !== "'") {
    const end = wordEnd(text, from);
    return { value: { kind: regexp ? 'regexp' : 'word', text: text.slice(from, end) }, end };
  }
  const end = endOfString(text, from + 1, text[from]);
  if (!end) throw new FilterError(`This quote is never closed. End the value with ${text[from]}`, text, from, 1);
  if (wordEnd(text, end) > end) {
    throw new FilterError('Put a space after the closing quote, or write a quote inside a value as \\"', text, end, 1);
  }
  const inside = text.slice(from + 1, end - 1);
  if (regexp) return { value: { kind: 'regexp', text: inside }, end };
  return { value: { kind: 'quoted', text: equals + inside.replace(/\\(["'\\])/g, '$1') }, end };
}

function readTerm(text: string, start: number): Token {
  const written = matchFrom(NAME, text, start)?.[1]?.toLowerCase();
  const afterColon = start + (written?.length ?? 0) + 1;
  const name = written && isMeantAsTerm(written, text.slice(afterColon, afterColon + 8)) ? written : undefined;
  const valueStart = name ? afterColon : start;
  const { value, end } = readValue(text, valueStart);
  if (!name && value.kind === 'word') {
    const word = value.text.toLowerCase();
    if (word === 'or' || word === 'and') return { type: word, start, end };
    const advice = word.startsWith('!') ? 'Write "-" before a term to negate it' : FOREIGN_OPERATORS.get(word);
    if (advice) throw new FilterError(advice, text, start, end - start);
  }
  return { type: 'term', name, value, start, valueStart, end };
}

export function tokenize(text: string): Token[] {
  const tokens: Token[] = [];
  for (;;) {
    const start = matchFrom(NOT_SPACE, text, tokens.at(-1)?.end ?? 0)?.index;
    if (start === undefined) return tokens;
    const type = text[start];
    tokens.push(type === '(' || type === ')' || type === '-' ? { type, start, end: start + 1 } : readTerm(text, start));
  }
}
