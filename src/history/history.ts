import fs from 'node:fs';
import path from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { codeOf, UserError } from '../text/errors.ts';
import { reasonOf } from '../text/reason.ts';
import { takeTurns } from '../text/turns.ts';
import type { ExchangeRecord } from '../traffic/record.ts';
import type { TrafficStore } from '../traffic/store.ts';
import { Batch, recordFrom } from './batch.ts';
import type { Bounds, Found } from './database.ts';
import type { HistoryStatus } from './status.ts';
import { type Call, DatabaseThread } from './thread.ts';

/** In milliseconds: how often exchanges are written, and the oldest are deleted. */
const TICK = 500;
/** In bytes: how much may wait for a slow or locked file, and how much of one open exchange is rewritten in a millisecond. */
const MAX_WAITING = 64 * 1024 * 1024;
const OPEN_RATE = 1024;
/** A batch of this size does not wait for the next tick. */
const FULL_BATCH = MAX_WAITING / 4;
const DAMAGED = /^SQLITE_(?:CORRUPT|NOTADB)/;
const LOCKED = /^SQLITE_(?:BUSY|LOCKED)/;

export interface HistoryOptions extends Bounds {
  folder: string;
  warn(message: string): void;
  /** Saves the page's switch for the next start. */
  saveSwitch(isOn: boolean): void;
}

/** Keeps a store's exchanges in SQLite while it is on. Whatever happens to the file, the traffic goes on. */
export class History {
  /** Goes up whenever old exchanges change by a user's hand, so that a viewer knows to read them again. */
  deletions = 0;
  readonly #store: TrafficStore;
  readonly #options: HistoryOptions;
  readonly #file: string;
  /** The open exchanges that were deleted, and must not come back when they finish. */
  readonly #deleted = new Set<number>();
  /** How far each open exchange had come when it was written, and when it may be written again. */
  readonly #written = new WeakMap<ExchangeRecord, { progress: number; notBefore: number }>();
  readonly #reported = new Set<string>();
  #thread: DatabaseThread | undefined;
  #inode: number | undefined;
  /** The user has switched it off, so the file has exchanges that are still in the store. */
  #wasOn = false;
  /** Set while it is on. */
  #leave: (() => void) | undefined;
  /** One batch fills while the other is written. */
  #filling = new Batch();
  #sealed = new Batch();
  #writing: Promise<void> = Promise.resolve();
  #problem: string | undefined;

  constructor(store: TrafficStore, options: HistoryOptions) {
    this.#store = store;
    this.#options = options;
    this.#file = path.join(options.folder, 'traffic.db');
  }

  get isOn(): boolean {
    return this.#leave !== undefined;
  }

  get status(): HistoryStatus {
    const { keep, maxSize } = this.#options;
    const size = fs.existsSync(this.#file) ? fs.statSync(this.#file).size : 0;
    return { on: this.isOn, keep, size, maxSize, deletions: this.deletions, problem: this.#problem };
  }

  /** What the store holds already is kept too. */
  async start(): Promise<void> {
    if (this.isOn) return;
    this.#problem = undefined;
    // With a listener here, a WebSocket that has made room for newer exchanges still gathers its messages.
    this.#leave = this.#store.onOverflow(() => {});
    this.#store.onSettled = (record, packed) => this.write(record, packed);
    void this.#keepWriting(this.#leave);
    for (const record of this.#store.each(this.#store.ids())) {
      if (record.state !== 'open') this.write(record);
      await (this.#filling.size > FULL_BATCH ? this.#flush() : takeTurns());
    }
  }

  /** Writes what is waiting, and closes the file. */
  async stop(): Promise<void> {
    if (!this.isOn) return;
    this.#wasOn = true;
    await this.#tick();
    await this.#switchOff();
  }

  async setOn(isOn: boolean): Promise<void> {
    this.#options.saveSwitch(isOn);
    await (isOn ? this.start() : this.stop());
    this.deletions++;
  }

  /** Deletes all files, with the pinned exchanges and the damaged files. It needs no room on the disk. */
  async erase(): Promise<void> {
    await this.#flush();
    await this.#closed(() => fs.rmSync(this.#options.folder, { recursive: true, force: true }));
    this.#problem = undefined;
    this.#reported.clear();
    this.deletions++;
  }

  write(record: ExchangeRecord, packed?: Buffer): void {
    if (!this.isOn || (this.#deleted.has(record.id) && !this.#store.has(record.id))) return;
    const before = this.#filling.size;
    if (before < MAX_WAITING) this.#filling.add(record, packed);
    else this.#report('History lacks some exchanges, since its file cannot be written as fast as they come.');
    if (before <= FULL_BATCH && this.#filling.size > FULL_BATCH) void this.#flush();
  }

  /** One short step of a search. A filter that runs away throws, and a file that cannot be read has no matches. */
  async find(filter: string, before: number, limit: number): Promise<Found> {
    await this.#flush();
    return this.#call('find', filter, before, limit).catch((error) => {
      if (codeOf(error)) return { ids: [] };
      throw new UserError(error.message);
    });
  }

  /** Those of the records that are here. */
  async read(ids: number[]): Promise<ExchangeRecord[]> {
    await this.#flush();
    return (await this.#call('read', ids).catch(() => [])).map(recordFrom);
  }

  /**
   * Call it once they have left the store. `isClear` deletes all others too but the pinned ones. While history is off,
   * only these are deleted, since nobody sees the others.
   */
  async remove(ids: number[], isClear = false): Promise<void> {
    if (!this.isOn && !(this.#wasOn && fs.existsSync(this.#file))) return;
    for (const { id } of this.#store.unfinished()) if (isClear || ids.includes(id)) this.#deleted.add(id);
    try {
      await this.#flush();
      if (this.#sealed.size > 0) throw new Error('it is locked');
      await (isClear && this.isOn ? this.#call('clear') : this.#call('remove', ids));
    } catch (error) {
      throw new UserError(
        `Cannot delete from ${this.#file}: ${reasonOf(error)}. History still has these exchanges. Erasing all of it works in any case.`,
      );
    } finally {
      if (!this.isOn) await this.#closed();
    }
    this.deletions++;
  }

  /**
   * A long exchange, such as a WebSocket, is written as it goes. A large one waits longer between its writes, and a
   * new one waits a moment, since most have finished by then.
   */
  #writeOpen(): void {
    const now = Date.now();
    for (const record of this.#store.unfinished()) {
      const { request, response, messages = [], messagesDropped = 0 } = record;
      const progress = request.body.size + (response ? 1 + response.body.size : 0) + messagesDropped + messages.length;
      const last = this.#written.get(record) ?? { progress: -1, notBefore: record.startedAt + TICK / 2 };
      if (last.progress === progress || now < last.notBefore) continue;
      const before = this.#filling.size;
      this.write(record);
      // The next write is at the last tick before its time, so that a kill loses no more than that.
      this.#written.set(record, { progress, notBefore: now + (this.#filling.size - before) / OPEN_RATE - TICK });
    }
  }

  /** Resolves once all that was waiting has been written, or has failed to be. */
  #flush(): Promise<void> {
    this.#writing = this.#writing.then(async () => {
      if (this.#sealed.size > 0 && !(await this.#writeSealed())) return;
      [this.#sealed, this.#filling] = [this.#filling, this.#sealed];
      if (this.#sealed.size > 0) await this.#writeSealed();
    });
    return this.#writing;
  }

  async #writeSealed(): Promise<boolean> {
    try {
      await this.#call('write', this.#sealed.data());
      if (this.#problem?.startsWith('Cannot use')) this.#problem = undefined;
    } catch (error) {
      // A lock passes, and a damaged file has been replaced by now. For any other fault, these exchanges are lost.
      if ([LOCKED, DAMAGED, /^CLOSED$/].some((kind) => kind.test(codeOf(error) ?? ''))) return false;
    }
    this.#sealed.empty();
    return true;
  }

  async #keepWriting(whileOn: () => void): Promise<void> {
    while (this.#leave === whileOn) await Promise.all([this.#tick(), sleep(TICK, undefined, { ref: false })]);
  }

  async #tick(): Promise<void> {
    try {
      // Another daemon has erased the file, or set it aside.
      if (this.#thread && !this.#isSameFile()) await this.#closed();
      this.#writeOpen();
      do await this.#flush();
      while (await this.#call('prune'));
    } catch {
      // It has been reported, and is tried again.
    }
  }

  readonly #call: Call = async (name, ...values) => {
    let thread = this.#thread;
    try {
      if (!this.isOn && name !== 'remove') throw Object.assign(new Error('history is off'), { code: 'CLOSED' });
      thread ??= this.#open();
      return await thread.call(name, ...values);
    } catch (error) {
      if (thread === this.#thread) await this.#handle(codeOf(error), reasonOf(error));
      throw error;
    }
  };

  #open(): DatabaseThread {
    const { folder, keep, maxSize } = this.#options;
    fs.mkdirSync(folder, { recursive: true, mode: 0o700 });
    // SQLite gives its other files the mode of this one.
    fs.writeFileSync(this.#file, '', { flag: 'a', mode: 0o600 });
    fs.chmodSync(this.#file, 0o600);
    this.#inode = fs.statSync(this.#file).ino;
    this.#thread = new DatabaseThread(this.#file, { keep, maxSize });
    return this.#thread;
  }

  async #handle(code: string | undefined, reason: string): Promise<void> {
    if (!code || code === 'CLOSED') return;
    if (code === 'UNUSABLE') {
      this.#report(`History is off. Cannot open ${this.#file}: ${reason}.`);
      await this.#switchOff();
    } else if (DAMAGED.test(code)) {
      await this.#closed(() => this.#setAside()).catch((cause) => this.#handle('UNUSABLE', reasonOf(cause)));
    } else {
      const fate = LOCKED.test(code) ? 'Exchanges wait in memory' : 'History lacks the exchanges';
      this.#report(`Cannot use ${this.#file}: ${reason}. ${fate} until that is fixed. The traffic goes on.`);
    }
  }

  #setAside(): void {
    // Another call, or another daemon, may have replaced it already.
    if (!this.#isSameFile()) return;
    const aside = path.join(this.#options.folder, `damaged-${new Date().toISOString().replace(/\D/g, '')}.db`);
    for (const ending of ['-journal', ''])
      if (fs.existsSync(this.#file + ending)) fs.renameSync(this.#file + ending, aside + ending);
    this.#report(`${this.#file} was damaged, and is set aside as ${path.basename(aside)}. History begins again.`);
  }

  #isSameFile(): boolean {
    return fs.statSync(this.#file, { throwIfNoEntry: false })?.ino === this.#inode;
  }

  /** Runs `work` while the file is closed. The next call opens it again. */
  async #closed(work?: () => void): Promise<void> {
    const thread = this.#thread;
    await thread?.close();
    if (this.#thread === thread) this.#thread = undefined;
    work?.();
  }

  async #switchOff(): Promise<void> {
    this.#leave?.();
    this.#leave = undefined;
    this.#store.onSettled = undefined;
    [this.#filling, this.#sealed] = [new Batch(), new Batch()];
    await this.#closed();
  }

  #report(problem: string): void {
    if (!this.#reported.has(problem)) this.#options.warn(problem);
    this.#reported.add(problem);
    this.#problem = problem;
  }
}
