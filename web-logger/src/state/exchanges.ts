import { batch, computed, signal } from '@preact/signals';
import type { StreamEvent, Summary } from '../../../src/logger/protocol.ts';
import { forgetMatch, isMatch } from './filter.ts';

/** A summary with its URL taken apart once, for showing and for sorting. */
export interface Row extends Summary {
  host: string;
  path: string;
}

type Rows = Map<number, Row>;

/** What the store holds, oldest first. The map changes in place, and the wrapper says when. */
const held = signal<{ rows: Rows }>({ rows: new Map() });
/** After a connection is made, rows gather here until they are all there, so the list never blinks. */
let arriving: Rows | undefined;
/** The listed rows that have left the store since the list was last drawn, but for those that this page deleted. */
let departed: Row[] = [];
const deleted = new Set<number>();
let awaited: number | undefined;

/** The latest of them, for the history to take over. */
export const left = signal<Row[]>([]);
export const loaded = signal(false);
export const selectedId = signal<number>();
/** The rows as they were when the list was paused. */
export const frozen = signal<Rows>();

/** The rows that only the history holds, as far as they have been fetched. All of them match the filter. */
export const older = signal<ReadonlyMap<number, Row>>(new Map());
/** An exchange of the history that is open though it is not listed, as after a link to it. */
export const unlisted = signal<Row>();

/** Oldest first. */
export const allRows = computed(() => {
  const live = frozen.value ?? held.value.rows;
  return [...[...older.value.values()].filter(({ id }) => !live.has(id)), ...live.values()].sort((a, b) => a.id - b.id);
});

export function rowById(id: number | undefined): Row | undefined {
  if (id === undefined) return undefined;
  const row = held.value.rows.get(id) ?? frozen.value?.get(id) ?? older.value.get(id);
  return row ?? (unlisted.value?.id === id ? unlisted.value : undefined);
}

export const selected = computed(() => rowById(selectedId.value));

export const heldBack = computed(() => {
  const shown = frozen.value;
  let count = 0;
  if (shown) for (const id of held.value.rows.keys()) if (!shown.has(id)) count++;
  return count;
});

export function rowOf(summary: Summary): Row {
  const [start = '', host = ''] = /^(?:[a-z]+:\/\/)?([^/?#]*)/i.exec(summary.url) ?? [];
  return Object.assign(summary, { host, path: summary.url.slice(start.length) });
}

export function isHeld(id: number): boolean {
  return held.peek().rows.has(id);
}

/** Takes rows that were deleted out of the lists that the stream does not move. */
export function unlist(ids: Set<number>): void {
  const without = (rows: ReadonlyMap<number, Row>): Rows => new Map([...rows].filter(([id]) => !ids.has(id)));
  for (const id of ids) if (isHeld(id)) deleted.add(id);
  departed = departed.filter(({ id }) => !ids.has(id));
  frozen.value &&= without(frozen.value);
  older.value = without(older.value);
}

export function withRows(known: ReadonlyMap<number, Row>, rows: Row[]): Rows {
  return new Map([...known, ...rows.map((row) => [row.id, row] as const)]);
}

export function togglePause(): void {
  frozen.value = frozen.value ? undefined : new Map(held.value.rows);
}

/** Selects an exchange that the stream may not have brought yet. */
export function selectOnArrival(id: number): void {
  awaited = held.value.rows.has(id) ? undefined : id;
  if (awaited === undefined) selectedId.value = id;
}

export function expectSnapshot(): void {
  arriving = new Map();
}

/** A daemon with another home may have taken the port, and its ids mean other exchanges. */
function forgetStrangers(rows: Rows): void {
  const isStranger = (row?: Row): boolean => row !== undefined && rows.get(row.id)?.startedAt !== row.startedAt;
  if (isStranger(selected.value)) selectedId.value = undefined;
  if (frozen.value) frozen.value = new Map([...frozen.value].filter(([, row]) => !isStranger(row)));
}

export function receiveExchanges({ exchanges, removed, more }: Extract<StreamEvent, { type: 'exchanges' }>): void {
  const rows = arriving ?? held.value.rows;
  for (const id of removed) {
    const row = rows.get(id);
    if (row && isMatch(id) && !deleted.delete(id)) departed.push(row);
    rows.delete(id);
    if (!frozen.value?.has(id)) forgetMatch(id);
  }
  for (const summary of exchanges) rows.set(summary.id, rowOf(summary));
  if (!arriving || more) return;
  arriving = undefined;
  batch(() => {
    forgetStrangers(rows);
    held.value = { rows };
    loaded.value = true;
  });
}

export function publishExchanges(): void {
  left.value = departed;
  departed = [];
  held.value = { rows: held.value.rows };
  if (awaited !== undefined) selectOnArrival(awaited);
}
