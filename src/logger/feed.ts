import { type Filter, parseFilter } from '../filter/filter.ts';
import { asError } from '../text/errors.ts';
import type { ExchangeRecord } from '../traffic/record.ts';
import type { StoreEvent } from '../traffic/store.ts';
import type { StreamEvent, Summary } from './protocol.ts';
import { searchSlice } from './search.ts';
import { summaryOf } from './views.ts';

/** Roughly the characters in one event, and in one summary besides its URL. */
const EVENT_SIZE = 256 * 1024;
const SUMMARY_SIZE = 256;

function* drain<T>(set: Set<T>): Generator<T> {
  for (const each of set) {
    set.delete(each);
    yield each;
  }
}

function progressOf({ request, response }: ExchangeRecord): number {
  return request.body.size + (response?.body.size ?? 0);
}

/**
 * What one viewer has yet to be told. It remembers which records changed and not how, and forgets those that leave
 * the store, so it stays within the store's bounds however far the viewer falls behind.
 */
export class Feed {
  readonly #unsent: Set<ExchangeRecord>;
  readonly #sent = new Set<number>();
  /** The open exchanges, with the bytes that they had moved when last sent. */
  readonly #open = new Map<ExchangeRecord, number>();
  #removed: number[] = [];
  #greeted = false;
  #search?: { text: string; filter?: Filter; error?: string; untested: Set<ExchangeRecord>; answered: boolean };

  constructor(records: ExchangeRecord[]) {
    this.#unsent = new Set(records);
  }

  get waiting(): boolean {
    return this.#exchangesWaiting || this.#matchesWaiting;
  }

  get #exchangesWaiting(): boolean {
    return !this.#greeted || this.#unsent.size > 0 || this.#removed.length > 0;
  }

  get #matchesWaiting(): boolean {
    return this.#search !== undefined && (!this.#search.answered || this.#search.untested.size > 0);
  }

  note(event: StoreEvent, record: ExchangeRecord): void {
    if (event === 'removed') {
      this.#unsent.delete(record);
      this.#open.delete(record);
      this.#search?.untested.delete(record);
      if (this.#sent.delete(record.id)) this.#removed.push(record.id);
    } else if (event === 'added' || this.#sent.has(record.id)) {
      this.#unsent.add(record);
    }
  }

  /** The store is silent while a body grows, so this looks for those that did. */
  noteProgress(): void {
    for (const [record, bytes] of this.#open) if (progressOf(record) !== bytes) this.#unsent.add(record);
  }

  search(text: string, records: ExchangeRecord[]): void {
    this.#search = undefined;
    if (!text.trim()) return;
    try {
      // The newest are the ones on the screen.
      this.#search = { text, filter: parseFilter(text), untested: new Set(records.toReversed()), answered: false };
    } catch (error) {
      this.#giveUp(text, error);
    }
  }

  /** The next events, of a bounded size and made in a bounded time. */
  take(): StreamEvent[] {
    const events: StreamEvent[] = [];
    if (this.#exchangesWaiting) events.push(this.#takeExchanges());
    if (this.#matchesWaiting) events.push(...this.#takeMatches());
    return events;
  }

  #takeExchanges(): StreamEvent {
    const exchanges: Summary[] = [];
    let size = 0;
    for (const record of drain(this.#unsent)) {
      exchanges.push(summaryOf(record));
      this.#sent.add(record.id);
      if (record.state === 'open') this.#open.set(record, progressOf(record));
      else this.#open.delete(record);
      if (this.#search?.filter) this.#search.untested.add(record);
      size += SUMMARY_SIZE + record.request.url.length;
      if (size > EVENT_SIZE) break;
    }
    const removed = this.#removed;
    this.#removed = [];
    this.#greeted = true;
    return { type: 'exchanges', exchanges, removed, more: this.#unsent.size > 0 };
  }

  #takeMatches(): StreamEvent[] {
    if (!this.#search) return [];
    const { text, filter, error, untested } = this.#search;
    const matched: number[] = [];
    const unmatched: number[] = [];
    try {
      if (filter) searchSlice(filter, drain(untested), ({ id }, matches) => (matches ? matched : unmatched).push(id));
    } catch (thrown) {
      this.#giveUp(text, thrown);
      return [];
    }
    this.#search.answered = true;
    return [{ type: 'matches', filter: text, matched, unmatched, more: untested.size > 0, error }];
  }

  #giveUp(text: string, error: unknown): void {
    this.#search = { text, error: asError(error).message, untested: new Set(), answered: false };
  }
}
