import { computed, signal } from '@preact/signals';
import { allRows, type Row } from './exchanges.ts';
import { matches } from './filter.ts';

const SORT_KEYS = {
  status: (row) => row.status ?? (row.error ? 1000 : 0),
  method: (row) => row.method,
  host: (row) => row.host,
  path: (row) => row.path,
  type: (row) => row.type ?? '',
  size: (row) => row.size ?? -1,
  time: (row) => row.timings.end ?? Number.MAX_VALUE,
  waterfall: (row) => row.startedAt,
} satisfies Record<string, (row: Row) => string | number>;

export type Column = keyof typeof SORT_KEYS;

/** Undefined for the order of arrival. */
export const sorting = signal<{ column: Column; direction: 1 | -1 }>();
/** Whether the list keeps its newest row in view. */
export const following = signal(true);

export const listedRows = computed(() => {
  const ids = matches.value?.ids;
  const rows = ids ? allRows.value.filter((row) => ids.has(row.id)) : allRows.value;
  if (!sorting.value) return rows;
  const { column, direction } = sorting.value;
  const keyOf = SORT_KEYS[column];
  return rows.toSorted((a, b) => {
    const [first, second] = [keyOf(a), keyOf(b)];
    return first === second ? 0 : first < second ? -direction : direction;
  });
});

export function toggleFollowing(): void {
  if (!following.value) sorting.value = undefined;
  following.value = !following.value;
}

/** Ascending, then descending, then the order of arrival again. */
export function cycleSorting(column: Column): void {
  const direction = sorting.value?.column === column ? sorting.value.direction : undefined;
  sorting.value = direction === -1 ? undefined : { column, direction: direction ? -1 : 1 };
  following.value = sorting.value === undefined;
}
