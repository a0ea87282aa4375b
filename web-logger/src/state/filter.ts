import { computed, effect, signal } from '@preact/signals';
import type { StreamEvent } from '../../../src/logger/protocol.ts';
import { FilterError, parseFilter } from '../../../src/traffic/filter.ts';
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

/** The server's answer so far. The server does the filtering, because it has the headers and the bodies. */
export const matches = signal<{ filter: string; ids: Set<number>; complete: boolean; error?: string }>();

export const searching = computed(
  () => activeFilter.value !== '' && !(matches.value?.filter === activeFilter.value && matches.value.complete),
);

effect(() => {
  if (!filterError.value) activeFilter.value = filterText.value.trim();
  if (!activeFilter.peek()) matches.value = undefined;
});

export function receiveMatches(event: Extract<StreamEvent, { type: 'matches' }>): void {
  const { filter, matched, unmatched, more, error } = event;
  if (filter !== activeFilter.value) return;
  const earlier = matches.value?.filter === filter ? matches.value : undefined;
  const ids = earlier?.ids ?? new Set<number>();
  for (const id of matched) ids.add(id);
  for (const id of unmatched) ids.delete(id);
  matches.value = { filter, ids, complete: !more || Boolean(earlier?.complete), error };
}

export function hasTerm(term: string): boolean {
  return filterText.value.split(/\s+/).includes(term);
}

export function toggleTerm(term: string): void {
  const words = filterText.value.split(' ');
  filterText.value = (hasTerm(term) ? words.filter((word) => word !== term) : [...words, term]).join(' ').trim();
}
