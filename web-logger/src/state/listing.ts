import { computed, signal } from '@preact/signals';
import { allRows, older, type Row } from './exchanges.ts';
import { matches } from './filter.ts';
import { stored } from './stored.ts';

const SORT_KEYS = {
  status: (row) => row.status ?? (row.error ? 1000 : 0),
  method: (row) => row.method,
  host: (row) => row.host,
  path: (row) => row.path,
  app: (row) => row.app?.name ?? '',
  type: (row) => row.type ?? '',
  size: (row) => row.size ?? -1,
  time: (row) => row.timings.end ?? Number.MAX_VALUE,
  started: (row) => row.startedAt,
  waterfall: (row) => row.startedAt,
} satisfies Record<string, (row: Row) => string | number>;

export type Column = keyof typeof SORT_KEYS;
export const COLUMNS = Object.keys(SORT_KEYS) as Column[];

/** Undefined for the order of arrival. */
export const sorting = signal<{ column: Column; direction: 1 | -1 }>();
/** Whether the list keeps its newest row in view. */
export const following = signal(true);

export const matchingRows = computed(() => {
  const ids = matches.value?.ids;
  return ids ? allRows.value.filter((row) => ids.has(row.id) || older.value.has(row.id)) : allRows.value;
});

function sorted(rows: Row[]): Row[] {
  if (!sorting.value) return rows;
  const { column, direction } = sorting.value;
  const keyOf = SORT_KEYS[column];
  return rows.toSorted((a, b) => {
    const [first, second] = [keyOf(a), keyOf(b)];
    return first === second ? 0 : first < second ? -direction : direction;
  });
}

export const grouping = stored<'page' | ''>('grouping', '');
/** The page loads whose other exchanges are hidden. */
export const folded = signal<ReadonlySet<number>>(new Set());

/** While the list is grouped: each listed page load, with the exchanges that it caused. */
export const groups = computed(() => {
  const rows = grouping.value ? sorted(matchingRows.value) : [];
  const members = new Map<number | undefined, Row[]>(
    rows.filter(({ id, page }) => id === page).map(({ id }) => [id, []]),
  );
  for (const row of rows) if (row.page !== row.id) members.get(row.page)?.push(row);
  return members;
});

export const listedRows = computed(() => {
  const [rows, members] = [sorted(matchingRows.value), groups.value];
  if (members.size === 0) return rows;
  const tops = rows.filter(({ id, page }) => id === page || !members.has(page));
  return tops.flatMap((row) => [row, ...((!folded.value.has(row.id) && members.get(row.id)) || [])]);
});

export function fold(id: number, hidden = !folded.value.has(id)): void {
  folded.value = new Set(hidden ? [...folded.value, id] : [...folded.value].filter((each) => each !== id));
}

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
