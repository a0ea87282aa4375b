import { computed, effect, signal } from '@preact/signals';
import { FilterError, parseFilter } from '../../../src/filter/filter.ts';
import { tokenize } from '../../../src/filter/tokens.ts';
import type { StreamEvent } from '../../../src/logger/protocol.ts';
import { stored } from './stored.ts';

/** What is in the box. */
export const filterText = stored<string>('filter', '', 'sessionStorage');

export const filterError = computed(() => {
  try {
    parseFilter(filterText.value);
    return undefined;
  } catch (error) {
    if (error instanceof FilterError) return error;
    throw error;
  }
});

/** The last text that was a whole filter, so that the list stays while a term is half typed. */
export const activeFilter = signal('');

interface Matches {
  filter: string;
  ids: Set<number>;
  complete: boolean;
  error?: string;
}

/** The server's answer so far. The server does the filtering, because it has the headers and the bodies. */
let answer: Matches | undefined;
/** The answer that the list shows. */
export const matches = signal<Matches>();
let askedAt = 0;
/** An answer is shown from its first hit on. One without a hit so far replaces the list after this many milliseconds. */
const PATIENCE = 150;

export const searching = computed(
  () => activeFilter.value !== '' && !(matches.value?.filter === activeFilter.value && matches.value.complete),
);

export function publishMatches(): void {
  if (answer?.filter === activeFilter.value) matches.value = { ...answer };
}

/** Takes in a part of the answer, and says when the list should show it. */
export function receiveMatches(event: Extract<StreamEvent, { type: 'matches' }>): 'now' | 'soon' | 'not yet' {
  const { filter, matched, unmatched, more, error } = event;
  if (filter !== activeFilter.value) return 'not yet';
  answer ??= { filter, ids: new Set(), complete: false };
  const firstHits = answer.ids.size === 0 && matched.length > 0;
  for (const id of matched) answer.ids.add(id);
  for (const id of unmatched) answer.ids.delete(id);
  answer.error = error;
  if (answer.complete) return 'soon';
  if (more && firstHits) return 'now';
  if (more) return answer.ids.size > 0 || performance.now() - askedAt > PATIENCE ? 'soon' : 'not yet';
  answer.complete = true;
  return 'now';
}

export function isMatch(id: number): boolean {
  return activeFilter.value === '' || answer?.ids.has(id) === true;
}

export function forgetMatch(id: number): void {
  answer?.ids.delete(id);
}

export function expectMatches(): void {
  answer = undefined;
  askedAt = performance.now();
}

effect(() => {
  if (!filterError.value) activeFilter.value = filterText.value.trim();
  if (!activeFilter.peek()) matches.value = undefined;
});

/** The parts of a filter that must all hold. A filter with `or` outside any parentheses is one such part. */
function partsOf(filter: string): string[] {
  const parts: string[] = [];
  let [depth, start] = [0, 0];
  for (const { type, end } of tokenize(filter)) {
    if (type === 'or' && depth === 0) return [`(${filter})`];
    depth += Number(type === '(') - Number(type === ')');
    if (depth > 0 || type === '-') continue;
    if (type !== 'and') parts.push(filter.slice(start, end).trim());
    start = end;
  }
  return parts;
}

export function hasTerm(term: string): boolean {
  return partsOf(activeFilter.value).includes(term);
}

/** Narrows the filter by a term. */
export function addTerm(term: string): void {
  if (!hasTerm(term)) filterText.value = [...partsOf(activeFilter.value), term].join(' ');
}

export function toggleTerm(term: string): void {
  const others = partsOf(activeFilter.value).filter((part) => part !== term);
  if (!hasTerm(term)) addTerm(term);
  else filterText.value = others.length === 1 ? (others[0] as string).replace(/^\((.*)\)$/s, '$1') : others.join(' ');
}

/** A value that the filter grammar reads as this very text, and not as a pattern. */
export function filterValue(text: string): string {
  return /^[\w/.%-]+(?::\d+)?$/.test(text) ? text : `"${text.replace(/["\\]/g, '\\$&')}"`;
}
