import type { Limits } from '../transport/options.ts';
import { MAX_PACKED, type Packed, RecordArena } from './arena.ts';
import { Links } from './links.ts';
import type { Pause } from './pause.ts';
import { type ExchangeRecord, type Marking, PARTS, type RecordedBody, type RecordedMessage } from './record.ts';

export type StoreLimits = Pick<Limits, 'maxRecordedBody' | 'maxExchanges' | 'maxTrafficSize'>;

/** Called when a record is added or changes, and without the record when it leaves the store. */
export type StoreListener = (id: number, record?: ExchangeRecord) => void;

export type OverflowListener = (record: ExchangeRecord, body?: RecordedBody, chunk?: Buffer) => void;

/** Decides whether an exchange is recorded; undefined while it is too early to say. */
export type Admission = (record: ExchangeRecord) => boolean | undefined;

interface Entry {
  id: number;
  /** One of the two is set. */
  record: ExchangeRecord | undefined;
  packed: Packed | undefined;
  /** The record has been handed out, and stays the same object. */
  seen: boolean;
  /** What was added from outside. The proxy's own object of a packed record lacks it. */
  marking?: Marking;
  bytes: number;
  messageBytes: number;
}

const RECORD_OVERHEAD = 512;
const MESSAGE_OVERHEAD = 128;

function weigh(record: ExchangeRecord): number {
  let bytes = RECORD_OVERHEAD + record.request.url.length;
  let previous: RecordedBody | undefined;
  for (const name of PARTS) {
    const part = record[name];
    if (!part) continue;
    for (const text of part.headers) bytes += text.length;
    if (part.body !== previous) for (const chunk of part.body.chunks) bytes += chunk.length + MESSAGE_OVERHEAD;
    previous = part.body;
  }
  if (record.steps) for (const { text } of record.steps) bytes += text.length;
  return bytes;
}

function weighMessage({ data, original }: RecordedMessage): number {
  return MESSAGE_OVERHEAD + data.length + (original?.length ?? 0);
}

/** The latest exchanges, bounded in number and in bytes. Listeners are called in line, so they must be quick. */
export class TrafficStore {
  readonly limits: StoreLimits;
  /** Set by whoever can resume a paused exchange. Without it, nothing may pause. */
  onPause: ((record: ExchangeRecord) => void) | undefined;
  /** Set by history. It is called whenever a record that is not open is new or has changed. `packed` does not last. */
  onSettled: ((record: ExchangeRecord, packed?: Buffer) => void) | undefined;
  /** The daemon replaces this, so that ids go on after a restart. */
  nextId = (): number => ++this.#lastId;
  readonly #admit: Admission | undefined;
  readonly #entries = new Map<number, Entry>();
  /** A live iterator finds the oldest entry at once; a new one would walk over every deleted slot first. */
  readonly #oldest = this.#entries.values();
  readonly #pauses = new Map<number, Pause>();
  /** Entries that the iterator has passed, and that stayed because they were paused or pinned. */
  readonly #spared = new Set<Entry>();
  /** The ids of the paused and the pinned exchanges, which stay whatever the limits. */
  readonly #staying = new Set<number>();
  readonly #links = new Links((id, marking) => this.mark(id, marking));
  /** The records that are not admitted: undefined while that may still change, and then false. */
  readonly #verdicts = new WeakMap<ExchangeRecord, false | undefined>();
  readonly #arena = new RecordArena();
  readonly #onOverflow = new Set<OverflowListener>();
  /** Open records that have left the store while they are being recorded to disk. */
  readonly #outside = new Map<ExchangeRecord, { messageBytes: number }>();
  readonly #onFinished = new Set<(record: ExchangeRecord) => void>();
  readonly #listeners = new Set<StoreListener>();
  #bytes = 0;
  #lastId = 0;

  constructor(limits: StoreLimits, admit?: Admission) {
    this.limits = limits;
    this.#admit = admit;
  }

  get bytes(): number {
    return this.#bytes;
  }

  get count(): number {
    return this.#entries.size;
  }

  has(id: number): boolean {
    return this.#entries.has(id);
  }

  get(id: number): ExchangeRecord | undefined {
    const entry = this.#entries.get(id);
    if (!entry) return undefined;
    entry.seen = true;
    return entry.record ?? this.#hold(entry, this.#arena.unpack(entry.packed as Packed));
  }

  /** For one look at a record. One that is packed stays so, and this is a copy. */
  peek(id: number): ExchangeRecord | undefined {
    const entry = this.#entries.get(id);
    return entry?.packed ? this.#arena.unpack(entry.packed) : entry?.record;
  }

  /** Oldest first. */
  ids(): number[] {
    return [...this.#entries.keys()];
  }

  /** Unpacks each record only when its turn comes, and skips those that have left by then. */
  *each(ids: number[]): Generator<ExchangeRecord> {
    for (const id of ids) {
      const record = this.peek(id);
      if (record) yield record;
    }
  }

  /** The records that are open, with those that have left while someone listens to `onOverflow`. */
  unfinished(): ExchangeRecord[] {
    const records = new Set(this.#outside.keys());
    for (const { record } of this.#entries.values()) if (record?.state === 'open') records.add(record);
    return [...records];
  }

  /**
   * Calls the listener once for each exchange, also for one that left the store while it was open. Returns the
   * function that ends this.
   */
  onFinished(listener: (record: ExchangeRecord) => void): () => void {
    this.#onFinished.add(listener);
    return () => void this.#onFinished.delete(listener);
  }

  /**
   * Calls the listener with each piece of a body that a record has no room for, and without a body when messages leave
   * a record. Returns the function that ends this.
   */
  onOverflow(listener: OverflowListener): () => void {
    this.#onOverflow.add(listener);
    return () => void this.#onOverflow.delete(listener);
  }

  /** Follows every record, which costs the proxy more. Returns the function that ends the subscription. */
  subscribe(listener: StoreListener): () => void {
    this.#listeners.add(listener);
    return () => void this.#listeners.delete(listener);
  }

  /** Gives a live exchange's record its id, and holds it once it is admitted. */
  add(record: ExchangeRecord): void {
    record.id = this.nextId();
    this.#links.began(record);
    if (this.#admit) this.#decide(record, true);
    else this.#insert(record);
  }

  /** Holds a finished record from elsewhere, such as a HAR file, under a new id. It emits no `finished`. */
  import(record: ExchangeRecord): void {
    record.id = this.nextId();
    this.restore(record);
  }

  /** Holds a record again, under the id that it has. */
  restore(record: ExchangeRecord): void {
    if (this.#entries.has(record.id)) return;
    this.#review(record);
    if (record.state !== 'open') this.onSettled?.(record);
    this.#insert(record);
  }

  /** Pins an exchange, comments on it, or links it to a later one. */
  mark(id: number, marking: Marking): void {
    const entry = this.#entries.get(id);
    const record = this.peek(id);
    if (!entry || !record) return;
    entry.marking = { ...entry.marking, ...marking };
    this.#review(Object.assign(record, marking));
    this.changed(record);
  }

  changed(record: ExchangeRecord): void {
    if (this.#admit) this.#decide(record);
    // A client may follow a redirect before its body has ended.
    if (record.state === 'open') this.#links.answered(record);
    const entry = this.#listeners.size > 0 || record.state !== 'open' ? this.#entryOf(record) : undefined;
    if (entry && record.state !== 'open') this.#settle(entry, record);
    else if (entry) this.#emit(record.id, record);
  }

  finished(record: ExchangeRecord): void {
    if (this.#outside.size > 0) this.#outside.delete(record);
    if (this.#admit) this.#decide(record);
    if (this.#admit && this.#verdicts.has(record)) return;
    for (const listener of this.#onFinished) listener(record);
    const entry = this.#entryOf(record);
    if (entry) this.#settle(entry, record);
    else this.onSettled?.(record);
  }

  /** Adds a piece to one of the record's bodies, up to the limit of a recorded body. */
  append(record: ExchangeRecord, body: RecordedBody, chunk: Buffer): void {
    const entry = this.#entryOf(record);
    const room = body.truncated ? 0 : this.limits.maxRecordedBody - body.size;
    body.size += chunk.length;
    if (chunk.length > room) {
      body.truncated = true;
      for (const listener of this.#onOverflow) listener(record, body, chunk.subarray(Math.max(0, room)));
    }
    if (room <= 0 || chunk.length === 0) return;
    const kept = chunk.length > room ? chunk.subarray(0, room) : chunk;
    // A small view would keep its whole read buffer alive, unseen by the byte count.
    body.chunks.push(kept.buffer.byteLength > 2 * kept.length ? Buffer.from(kept) : kept);
    if (entry) this.#grow(entry, kept.length + MESSAGE_OVERHEAD);
  }

  /** Adds a message. Once they pass the limit of a recorded body, the oldest quarter leaves. */
  addMessage(record: ExchangeRecord, message: RecordedMessage): void {
    const entry = this.#entryOf(record);
    const count = entry ?? this.#outside.get(record);
    if (!count) return;
    record.messages ??= [];
    const { messages } = record;
    const before = count.messageBytes;
    messages.push(message);
    count.messageBytes += weighMessage(message);
    if (count.messageBytes > this.limits.maxRecordedBody) {
      let leaving = 0;
      while (leaving < messages.length - 1 && count.messageBytes > this.limits.maxRecordedBody * 0.75) {
        count.messageBytes -= weighMessage(messages[leaving++] as RecordedMessage);
      }
      messages.splice(0, leaving);
      record.messagesDropped = (record.messagesDropped ?? 0) + leaving;
    }
    if (record.messagesDropped || (message.truncated && message.from === 'origin'))
      for (const listener of this.#onOverflow) listener(record);
    if (!entry) return;
    this.#emit(record.id, record);
    this.#grow(entry, entry.messageBytes - before);
  }

  /** The exchanges that wait at a breakpoint, by id. */
  get pauses(): ReadonlyMap<number, Pause> {
    return this.#pauses;
  }

  /** Holds a record until `unpause`, whatever the limits, and also one that had left or was never admitted. */
  pause(record: ExchangeRecord, facts: NonNullable<ExchangeRecord['paused']>, pause: Pause): void {
    record.paused = facts;
    this.#pauses.set(record.id, pause);
    this.#review(record);
    this.#verdicts.delete(record);
    if (this.#entries.has(record.id)) this.changed(record);
    else this.#insert(record);
    this.onPause?.(record);
  }

  unpause(record: ExchangeRecord): void {
    if (!this.#pauses.delete(record.id)) return;
    delete record.paused;
    this.#review(record);
    this.changed(record);
  }

  /** False where the record is not here, or is paused and so stays. */
  remove(id: number): boolean {
    const entry = this.#entries.get(id);
    if (!entry || this.#pauses.has(id)) return false;
    this.#entries.delete(id);
    if (this.#onOverflow.size > 0 && entry.record?.state === 'open') this.#outside.set(entry.record, entry);
    this.#spared.delete(entry);
    this.#staying.delete(id);
    this.#bytes -= entry.bytes;
    if (entry.packed) this.#arena.release(entry.packed);
    this.#emit(id);
    return true;
  }

  /** Paused and pinned exchanges stay. */
  clear(): void {
    while (this.#removable > 0) this.#removeOldest();
  }

  get #removable(): number {
    return this.#entries.size - this.#staying.size;
  }

  #review({ id, pinned }: ExchangeRecord): void {
    if (this.#pauses.has(id) || pinned) this.#staying.add(id);
    else this.#staying.delete(id);
  }

  /** A record can change after it has finished: an upload goes on, or a listener fails. Then it is the true one. */
  #entryOf(record: ExchangeRecord): Entry | undefined {
    const entry = this.#entries.get(record.id);
    if (entry && entry.record !== record) this.#hold(entry, record);
    return entry;
  }

  #settle(entry: Entry, record: ExchangeRecord): void {
    this.#emit(record.id, record);
    const bytes = weigh(record) + entry.messageBytes;
    if (!entry.seen && bytes <= MAX_PACKED) {
      entry.packed = this.#arena.pack(record);
      entry.record = undefined;
    }
    this.onSettled?.(record, entry.packed && this.#arena.bytesOf(entry.packed));
    this.#grow(entry, bytes - entry.bytes);
  }

  #hold(entry: Entry, record: ExchangeRecord): ExchangeRecord {
    if (entry.packed) this.#arena.release(entry.packed);
    entry.packed = undefined;
    entry.record = Object.assign(record, entry.marking);
    return record;
  }

  #decide(record: ExchangeRecord, isNew = false): void {
    if (!isNew && (!this.#verdicts.has(record) || this.#verdicts.get(record) === false)) return;
    const verdict = this.#admit?.(record);
    if (verdict !== true) return void this.#verdicts.set(record, verdict);
    this.#verdicts.delete(record);
    this.#insert(record);
  }

  #insert(record: ExchangeRecord): void {
    const messageBytes = record.messages?.reduce((sum, message) => sum + weighMessage(message), 0) ?? 0;
    const entry: Entry = { id: record.id, record, packed: undefined, seen: false, bytes: 0, messageBytes };
    this.#entries.set(record.id, entry);
    this.#emit(record.id, record);
    this.#grow(entry, weigh(record) + messageBytes);
  }

  #grow(entry: Entry, bytes: number): void {
    entry.bytes += bytes;
    this.#bytes += bytes;
    const { maxExchanges, maxTrafficSize } = this.limits;
    while (this.#removable > maxExchanges || (this.#bytes > maxTrafficSize && this.#removable > 0)) {
      this.#removeOldest();
    }
  }

  #removeOldest(): void {
    if (this.#spared.size > 0) for (const { id } of this.#spared) if (!this.#staying.has(id) && this.remove(id)) return;
    const entry = this.#oldest.next().value as Entry;
    if (this.#staying.has(entry.id)) this.#spared.add(entry);
    else this.remove(entry.id);
  }

  #emit(id: number, record?: ExchangeRecord): void {
    for (const listener of this.#listeners) listener(id, record);
  }
}
