import { parseFilter } from '../filter/filter.ts';
import type { History } from '../history/history.ts';
import { StoreMasker } from '../mask/store.ts';
import type { ExchangeRecord, Marking } from '../traffic/record.ts';
import { searchInTurns } from '../traffic/search.ts';
import type { TrafficStore } from '../traffic/store.ts';
import { UNDO_TIME } from './protocol.ts';

const READ_AT_ONCE = 25;
/** History is too large to read for secrets, so an old exchange is masked by those within this many ids of it. */
const NEIGHBOURS = 100;

export interface Search {
  filter: string;
  before?: number;
  limit?: number;
  /** In milliseconds: after this long, history is searched no further. */
  within?: number;
  /** The search ends once this is false. */
  waiting(): boolean;
}

/** The exchanges in memory and those in history, as one. Where both have an exchange, memory has the newer state. */
export class Exchanges {
  readonly #store: TrafficStore;
  readonly #history: History | undefined;
  /** What was deleted a moment ago. It is in memory only, and has left the disk. */
  readonly #undoable = new Map<number, ExchangeRecord>();

  constructor(store: TrafficStore, history: History | undefined) {
    this.#store = store;
    this.#history = history;
  }

  /** The records of these ids, a few at a time, less those that are gone. `held` has some that may have left the store. */
  async *batches(ids: number[], held?: Map<number, ExchangeRecord>): AsyncGenerator<ExchangeRecord[]> {
    for (let at = 0; at < ids.length; at += READ_AT_ONCE) {
      const wanted = ids.slice(at, at + READ_AT_ONCE);
      const live = wanted.map((id) => held?.get(id) ?? this.#store.peek(id));
      const old = live.includes(undefined) ? await this.#history?.read(wanted.filter((_, index) => !live[index])) : [];
      yield wanted.flatMap((id, index) => live[index] ?? old?.find((record) => record.id === id) ?? []);
    }
  }

  /** The ids of all matches from `next` up to `before`, oldest first. Without `next`, there are no older ones. */
  async find(search: Search): Promise<{ ids: number[]; next?: number }> {
    const { filter, before = Number.MAX_SAFE_INTEGER, limit = Infinity, within = Infinity, waiting } = search;
    const deadline = performance.now() + within;
    const held = this.#store.ids().filter((id) => id < before);
    const live = filter.trim() ? await searchInTurns(this.#store.each(held), parseFilter(filter), waiting) : held;
    const isHeld = new Set(held);
    const old: number[] = [];
    let next = this.#history?.isOn ? before : undefined;
    const searched = (): number[] => live.filter((id) => id >= (next ?? 0));
    while (next !== undefined && old.length + searched().length < limit && waiting()) {
      const found = await this.#history?.find(filter, next, limit);
      old.push(...(found?.ids ?? []).filter((id) => !isHeld.has(id)));
      next = found?.next;
      if (performance.now() > deadline) break;
    }
    return { ids: [...searched(), ...old].sort((a, b) => a - b), next };
  }

  /** Teaches the store's masker the secrets around those of the records that are old. */
  async learnAround(records: ExchangeRecord[]): Promise<void> {
    const masker = StoreMasker.of(this.#store);
    const ids = new Set<number>();
    for (const { id } of this.#history?.isOn ? records : []) {
      for (let near = id - NEIGHBOURS; near <= id + NEIGHBOURS; near++) if (!masker.hasRead(near)) ids.add(near);
    }
    for await (const batch of this.batches([...ids])) await masker.readInTurns(batch);
  }

  mark(record: ExchangeRecord, marking: Marking): void {
    Object.assign(record, marking);
    if (this.#store.has(record.id)) this.#store.mark(record.id, marking);
    else this.#history?.write(record);
    if (this.#history) this.#history.deletions++;
  }

  /** Gives how many there were. Paused exchanges stay. */
  async remove(chosen: number[]): Promise<number> {
    const ids = chosen.filter((id) => !this.#store.pauses.has(id));
    let room = this.#store.limits.maxTrafficSize;
    let count = 0;
    const undoable: ExchangeRecord[] = [];
    for await (const batch of this.batches(ids)) {
      count += batch.length;
      for (const record of batch) {
        if (!this.#store.has(record.id)) room -= record.request.body.size + (record.response?.body.size ?? 0);
        if (this.#store.remove(record.id) || room >= 0) undoable.push(record);
      }
    }
    for (const record of undoable) this.#undoable.set(record.id, record);
    setTimeout(() => {
      for (const record of undoable) if (this.#undoable.get(record.id) === record) this.#undoable.delete(record.id);
    }, UNDO_TIME).unref();
    await this.#history?.remove(ids);
    return count;
  }

  /** Gives how many of them could be restored. */
  restore(ids: number[]): number {
    const records = ids.flatMap((id) => this.#undoable.get(id) ?? []);
    for (const record of records) {
      this.#undoable.delete(record.id);
      this.#store.restore(record);
    }
    if (this.#history) this.#history.deletions++;
    return records.length;
  }

  /** Pinned and paused exchanges stay. */
  async clear(): Promise<void> {
    const held = this.#store.ids();
    this.#store.clear();
    this.#undoable.clear();
    const cleared = held.filter((id) => !this.#store.has(id));
    await this.#history?.remove(cleared, true);
  }
}
