import { computed, effect, signal } from '@preact/signals';
import { FilterError, parseFilter } from '../../../src/filter/filter.ts';
import type { StreamEvent } from '../../../src/logger/protocol.ts';
import { api } from './api.ts';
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
/** An answer that comes within this many milliseconds is shown whole, and a slower one as it grows. */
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
  for (const id of matched) answer.ids.add(id);
  for (const id of unmatched) answer.ids.delete(id);
  answer.error = error;
  if (answer.complete) return 'soon';
  if (more) return performance.now() - askedAt > PATIENCE ? 'soon' : 'not yet';
  answer.complete = true;
  return 'now';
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

/** It reads every body, and matches none. */
const EVERY_BODY = 'body:~"^(?!)"';
let readingAhead: AbortController | undefined;

/** The first search in bodies spends most of its time decompressing them. This has that done while the user types. */
export function readAhead(): void {
  stopReadingAhead();
  readingAhead = new AbortController();
  // A real search reports whatever is wrong.
  api(`exchanges?${new URLSearchParams({ filter: EVERY_BODY })}`, { signal: readingAhead.signal }).catch(() => {});
}

export function stopReadingAhead(): void {
  readingAhead?.abort();
}

export function hasTerm(term: string): boolean {
  return filterText.value.split(/\s+/).includes(term);
}

export function toggleTerm(term: string): void {
  const words = filterText.value.split(' ');
  filterText.value = (hasTerm(term) ? words.filter((word) => word !== term) : [...words, term]).join(' ').trim();
}
