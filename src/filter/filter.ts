// The web logger's page bundles this file, so nothing that it imports may need Node.
import { BadValue, FilterError } from './error.ts';
import { join, not } from './logic.ts';
import { FILTER_TERMS, nearestTerm, termNamed } from './names.ts';
import { TERMS } from './terms.ts';
import { type Span, type TermToken, type Token, tokenize } from './tokens.ts';
import type { Filter } from './types.ts';

export type { Filter, FilterSubject, Moment } from './types.ts';
export { FILTER_TERMS, FilterError };

const MAX_LENGTH = 8192;
const MAX_DEPTH = 32;

/**
 *     any   = all { "or" all }
 *     all   = unary { ["and"] unary }
 *     unary = "-" unary | "(" any ")" | [name ":"] value
 */
function read(text: string): Filter {
  const tokens = tokenize(text);
  let at = 0;
  const fault = (reason: string, { start, end }: Span): FilterError =>
    new FilterError(reason, text, start, end - start);
  const take = (type: Token['type']): Token | undefined => (tokens[at]?.type === type ? tokens[at++] : undefined);

  function any(depth: number): Filter {
    const filters = [all(depth)];
    while (take('or')) filters.push(all(depth));
    return join('or', filters);
  }

  function all(depth: number): Filter {
    const filters = [unary(depth)];
    while (take('and') || ![undefined, 'or', ')'].includes(tokens[at]?.type)) filters.push(unary(depth));
    return join('and', filters);
  }

  function unary(depth: number): Filter {
    const token = take('term') ?? take('(') ?? take('-');
    if (!token) {
      const beside = tokens[Math.max(0, at - 1)] as Token;
      throw fault(`A term is missing ${at > 0 ? 'after' : 'before'} "${beside.type}"`, beside);
    }
    if (token.type === 'term') return term(token);
    if (depth >= MAX_DEPTH) throw fault(`A filter nests at most ${MAX_DEPTH} deep`, token);
    if (token.type === '-') {
      if (tokens[at]?.start === token.end) return not(unary(depth + 1));
      throw fault('Put "-" right before the term that it negates', token);
    }
    const group = any(depth + 1);
    if (!take(')')) throw fault('This "(" is never closed', token);
    return group;
  }

  function term({ name = 'url', value, start, valueStart, end }: TermToken): Filter {
    const known = termNamed(name);
    if (!known) {
      const meant = nearestTerm(name);
      const names = FILTER_TERMS.map((each) => `${each.name}:`).join(' ');
      const advice = meant ? `Did you mean ${meant}:?` : `The terms are ${names}.`;
      throw fault(`There is no such term. ${advice} To search the URL for this, quote it`, { start, end: valueStart });
    }
    if (value.text === '') throw fault(`A value is missing, as in ${known.example}`, { start, end });
    try {
      return { ...TERMS[known.name](value), shape: { name, value } };
    } catch (error) {
      throw error instanceof BadValue ? fault(error.message, { start: valueStart, end }) : error;
    }
  }

  const filter = tokens.length > 0 ? any(0) : join('and', []);
  const extra = take(')');
  if (extra) throw fault('This ")" closes nothing', extra);
  return filter;
}

/** Reads a filter such as `host:example.com -type:image (status:5xx or is:error)`. An empty one matches all. */
export function parseFilter(text: string): Filter {
  if (text.length > MAX_LENGTH) {
    throw new FilterError(`A filter has at most ${MAX_LENGTH} characters`, text, MAX_LENGTH, text.length - MAX_LENGTH);
  }
  try {
    return read(text);
  } catch (error) {
    // The parser's own frames would crowd the caller's line out of the stack.
    throw error instanceof FilterError ? new FilterError(error.reason, text, error.position, error.length) : error;
  }
}
