// Fetches the exchanges that only the history holds, newest first, a page or a search's hits at a time.
import { batch, computed, effect, signal, untracked } from '@preact/signals';
import type { Summary } from '../../../src/logger/protocol.ts';
import { asError } from '../../../src/text/errors.ts';
import { apiJson } from '../state/api.ts';
import { status } from '../state/connection.ts';
import {
  allRows,
  isHeld,
  left,
  loaded,
  older,
  type Row,
  rowOf,
  selected,
  unlisted,
  withRows,
} from '../state/exchanges.ts';
import { activeFilter } from '../state/filter.ts';

const PAGE = 300;
/** Past this many, the oldest rows are let go until they are asked for again. */
const MOST_OLDER = 20_000;
/** In milliseconds: how long the server searches before it answers with what it has. */
const TURN = 300;

interface Paging {
  state: 'idle' | 'loading' | 'stopped' | 'ended';
  /** The history has been read down to this id. */
  next?: number;
  error?: string;
}

export const historyIsOn = computed(() => status.value?.history?.on === true);
export const paging = signal<Paging>({ state: 'ended' });
let loading = new AbortController();

/** The id from which the stream has brought every exchange. */
function streamedFrom(): number | undefined {
  let id = allRows.peek().at(-1)?.id;
  if (id === undefined || !isHeld(id)) return undefined;
  while (isHeld(id - 1)) id--;
  return id;
}

/** Reads a page of rows below `before`. With `downTo` it reads as far as that id, and replaces the rows it covers. */
async function read(before: number | undefined, downTo?: number): Promise<void> {
  loading.abort();
  loading = new AbortController();
  const { signal: stop } = loading;
  const found: Row[] = [];
  let next = before;
  paging.value = { state: 'loading', next };
  try {
    do {
      const query = new URLSearchParams({ filter: activeFilter.peek(), limit: `${PAGE}`, within: `${TURN}` });
      if (next !== undefined) query.set('before', `${next}`);
      const page = await apiJson<{ exchanges: Summary[]; next?: number }>(`exchanges?${query}`, { signal: stop });
      stop.throwIfAborted();
      const rows = page.exchanges.filter(({ id }) => !isHeld(id)).map(rowOf);
      found.push(...rows);
      next = page.next;
      older.value = withRows(older.peek(), rows);
      paging.value = { state: 'loading', next };
    } while (next !== undefined && (downTo === undefined ? found.length < PAGE : next > downTo));
    const newer = [...older.peek().values()].filter(({ id }) => id >= (before ?? Infinity));
    if (downTo !== undefined) older.value = withRows(new Map(), [...newer, ...found]);
    paging.value = { state: next === undefined ? 'ended' : 'idle', next };
  } catch (error) {
    if (!stop.aborted) paging.value = { state: 'stopped', next, error: asError(error).message };
  }
}

export function loadOlder(): void {
  void read(paging.peek().next ?? streamedFrom());
}

export function stopLoading(): void {
  loading.abort();
  paging.value = { ...paging.peek(), state: 'stopped' };
}

/** Rows that leave the memory stay listed. */
function keepListed(rows: Row[]): void {
  if (!historyIsOn.value || rows.length === 0) return;
  older.value = withRows(older.value, rows);
  if (older.value.size <= MOST_OLDER || paging.value.state === 'loading') return;
  const kept = [...older.value.values()].sort((a, b) => a.id - b.id).slice(-MOST_OLDER / 2);
  older.value = withRows(new Map(), kept);
  paging.value = { state: 'idle', next: kept[0]?.id };
}

/** It waits a moment after a deletion, until the rows that left the memory with it are among the older ones. */
function readAgain(): void {
  const ids = [...older.value.keys()];
  if (ids.length > 0) void read(Math.max(...ids) + 1, Math.min(...ids));
}

/** Starts anew for each filter, and reads again after a deletion, which any tab or program may have made. */
export function followHistory(): void {
  const deletions = computed(() => status.value?.history?.deletions);
  effect(() => {
    const isWanted = loaded.value && historyIsOn.value;
    void activeFilter.value;
    untracked(() => {
      batch(() => {
        unlisted.value = selected.value && !isHeld(selected.value.id) && isWanted ? selected.value : undefined;
        older.value = new Map();
        paging.value = { state: 'ended' };
      });
      if (isWanted) loadOlder();
      else loading.abort();
    });
  });
  left.subscribe(keepListed);
  // The first count tells of no deletion, and reading again would cut short what the user has just asked for.
  let known: number | undefined;
  deletions.subscribe((count) => {
    if (known !== undefined) setTimeout(readAgain, TURN);
    known = count;
  });
}
