// The SQLite file. Every call here blocks, so it runs on a thread of its own.
import Sqlite from 'libsql';
import { LRUCache } from 'lru-cache';
import { parseFilter } from '../filter/filter.ts';
import type { ExchangeRecord } from '../traffic/record.ts';
import { searchSlice } from '../traffic/search.ts';
import { type BatchData, recordFrom, rowsOf, type StoredRecord } from './batch.ts';
import { type Column, conditionsOf } from './conditions.ts';

/** It goes up when an older Mumpsimus would misread the tables, or the packed form of a record. */
const SCHEMA_VERSION = 1;

/** A search reads only `exchanges` for as long as it can, so the bulk is in a table of its own. */
const SCHEMA = `
  CREATE TABLE IF NOT EXISTS exchanges (
    id INTEGER PRIMARY KEY, started INTEGER, host TEXT, status INTEGER, method TEXT, type TEXT, app TEXT, page INTEGER,
    changed INTEGER, pinned INTEGER, url TEXT);
  CREATE INDEX IF NOT EXISTS by_host ON exchanges (host, status);
  CREATE INDEX IF NOT EXISTS by_age ON exchanges (started) WHERE NOT pinned;
  CREATE TABLE IF NOT EXISTS records (id INTEGER PRIMARY KEY, bytes BLOB);
  PRAGMA user_version = ${SCHEMA_VERSION};`;

/**
 * Freed pages leave the file at once, and what is deleted within a page is overwritten, so deleted bytes are gone.
 * With the usual pages of 4 KiB, most records would take a page each, and twice as long to write. A write-ahead log
 * would write every record twice, where the rollback journal takes only the pages that were there before.
 */
const SETTINGS = `
  PRAGMA page_size = 32768; PRAGMA auto_vacuum = FULL; PRAGMA secure_delete = ON;
  PRAGMA journal_mode = DELETE; PRAGMA synchronous = NORMAL; PRAGMA temp_store = MEMORY;`;

/** Jumps through the index from one host to the next. */
const HOSTS = `WITH RECURSIVE hosts (name) AS (
  SELECT min(host) FROM exchanges UNION ALL SELECT (SELECT min(host) FROM exchanges WHERE host > name) FROM hosts WHERE name NOTNULL)
  SELECT name FROM hosts WHERE name NOTNULL`;
const STATUSES = Array.from({ length: 1000 }, (_, status) => status);

/** In milliseconds: how long another process's lock is waited for, and how long one step of a search takes. */
const LOCK_WAIT = 1000;
const SEARCH_STEP = 50;
/** How many ids one step of a search covers at most, and how many matches it gives. */
const SEARCH_RANGE = 100_000;
const MAX_FOUND = 5000;
const WRITTEN_AT_ONCE = 100;
const PRUNED_AT_ONCE = 2000;
const LEAF_PAGE = 0x08;

export interface Bounds {
  /** In milliseconds and in bytes. */
  keep: number;
  maxSize: number;
}

export interface Found {
  /** Newest first. */
  ids: number[];
  /** Ids below this have not been searched yet. Absent at the end. */
  next?: number;
}

export class Database {
  readonly #db: Sqlite.Database;
  readonly #bounds: Bounds;
  readonly #statements = new LRUCache<string, Sqlite.Statement>({ max: 50 });

  constructor(file: string, bounds: Bounds) {
    this.#bounds = bounds;
    this.#db = new Sqlite(file, { timeout: LOCK_WAIT });
    try {
      this.#setUp();
    } catch (error) {
      this.#db.close();
      throw error;
    }
  }

  #setUp(): void {
    const version = this.#number('PRAGMA user_version');
    if (version > SCHEMA_VERSION) {
      const cause = `a newer Mumpsimus wrote it, with schema version ${version}, and this one knows only ${SCHEMA_VERSION}`;
      throw Object.assign(new Error(`${cause}. Upgrade Mumpsimus, or move the file away`), { code: 'UNUSABLE' });
    }
    this.#db.exec(SETTINGS);
    if (version < SCHEMA_VERSION) this.#transaction(() => this.#db.exec(SCHEMA));
  }

  /** In bytes. */
  size(): number {
    return this.#number('PRAGMA page_count') * this.#number('PRAGMA page_size');
  }

  write(batch: BatchData): void {
    const { length } = batch.ends;
    this.#transaction(() => {
      let at = 0;
      for (; at + WRITTEN_AT_ONCE <= length; at += WRITTEN_AT_ONCE) this.#insert(batch, at, WRITTEN_AT_ONCE);
      // Each count needs statements of its own, so the last few rows go one by one.
      for (; at < length; at++) this.#insert(batch, at, 1);
    });
  }

  /** Deletes some of the oldest that are beyond the bounds. True where more may be. */
  prune(): boolean {
    const { keep, maxSize } = this.#bounds;
    const oldest = `WHERE NOT pinned AND started < ? ORDER BY started LIMIT ${PRUNED_AT_ONCE}`;
    let ids = this.#column<number>(`SELECT id FROM exchanges ${oldest}`, Date.now() - keep);
    const excess = this.size() - maxSize;
    if (ids.length === 0 && excess > 0) {
      const sizes = `SELECT id, started, length(bytes) AS size FROM exchanges JOIN records USING (id) ${oldest}`;
      const sums = `SELECT id, sum(size) OVER (ORDER BY started, id) - size AS freed FROM (${sizes})`;
      // A little more than is needed, so that the next write does not have to prune again.
      ids = this.#column(`SELECT id FROM (${sums}) WHERE freed < ?`, Number.MAX_SAFE_INTEGER, excess + maxSize / 100);
    }
    if (ids.length > 0) this.remove(ids, false);
    return ids.length > 0;
  }

  /** Those of the records that are here. */
  read(ids: number[]): StoredRecord[] {
    const select = this.#prepared('SELECT bytes FROM records WHERE id = ?');
    return ids.flatMap((id) => (select.get([id]) as { bytes: Buffer } | undefined)?.bytes ?? []);
  }

  /** One short step of a search, from `before` downwards. */
  find(filterText: string, before: number, limit: number): Found {
    const top = this.#number('SELECT max(id) FROM exchanges WHERE id < ?', before);
    if (!top) return { ids: [] };
    const range = `id BETWEEN ${top - SEARCH_RANGE} AND ${top}`;
    const valuesOf = (column: Column): (string | number)[] =>
      column === 'status'
        ? STATUSES
        : this.#column(column === 'host' ? HOSTS : `SELECT DISTINCT ${column} FROM exchanges WHERE ${range}`);
    const filter = parseFilter(filterText);
    const { maybe, surely } = conditionsOf(filter, valuesOf);
    const most = maybe === surely ? Math.min(limit, MAX_FOUND) : MAX_FOUND;
    // The plus frees SQLite to use the index of hosts, which does not have the rows in this order.
    const order = /(?:^\(*|and \()host IN/.test(maybe) ? '+id' : 'id';
    const query = `SELECT id FROM exchanges WHERE ${range} AND (${maybe}) ORDER BY ${order} DESC LIMIT ${most}`;
    let ids = this.#column<number>(query);
    let next = ids[most - 1] ?? top - SEARCH_RANGE;
    if (maybe !== surely) {
      const tested = searchSlice(filter, this.#records(ids), SEARCH_STEP);
      if (!tested.isDone) next = Math.min(...tested.matched, ...tested.unmatched);
      ids = tested.matched;
    }
    return { ids, next: this.#number('SELECT max(id) FROM exchanges WHERE id < ?', next) ? next : undefined };
  }

  /** Pruning need not be `thorough`: the pages of the oldest exchanges soon leave the file whole. */
  remove(ids: number[], thorough = true): void {
    this.#transaction(() => {
      for (const table of ['exchanges', 'records']) {
        this.#prepared(`DELETE FROM ${table} WHERE id IN (SELECT value FROM json_each(?))`).run([JSON.stringify(ids)]);
      }
      if (thorough) this.#wipeGaps();
    });
  }

  /** Copying the pinned exchanges is quick, where deleting a million others one by one takes minutes. */
  clear(): void {
    // Without this, every freed page would be written to the journal, and then as zeroes. They leave the file anyway.
    this.#db.exec('PRAGMA secure_delete = FAST');
    this.#transaction(() =>
      this.#db.exec(`
        CREATE TEMP TABLE kept_exchanges AS SELECT * FROM exchanges WHERE pinned;
        CREATE TEMP TABLE kept_records AS SELECT * FROM records WHERE id IN (SELECT id FROM kept_exchanges);
        DELETE FROM exchanges; DELETE FROM records;
        INSERT INTO exchanges SELECT * FROM kept_exchanges; INSERT INTO records SELECT * FROM kept_records;
        DROP TABLE kept_exchanges; DROP TABLE kept_records;`),
    );
    this.#db.exec('PRAGMA secure_delete = ON; VACUUM');
  }

  #insert(batch: BatchData, first: number, count: number): void {
    for (const [table, values] of Object.entries(rowsOf(batch, first, count))) {
      const row = `(${'?,'.repeat(values.length / count - 1)}?)`;
      this.#prepared(`REPLACE INTO ${table} VALUES ${`${row},`.repeat(count - 1)}${row}`).run(values);
    }
  }

  /**
   * When SQLite moves rows between pages, copies stay in a page's unused middle, and `secure_delete` misses those. That
   * gap lies between the cell pointers and the cells: https://www.sqlite.org/fileformat.html#b_tree_pages
   */
  #wipeGaps(): void {
    for (const number of this.#column("SELECT pageno FROM dbstat WHERE pageno > 1 AND pagetype != 'overflow'")) {
      const { data } = this.#prepared('SELECT data FROM sqlite_dbpage WHERE pgno = ?').get([number]) as {
        data: Buffer;
      };
      const headSize = data.readUInt8(0) & LEAF_PAGE ? 8 : 12;
      const gap = data.subarray(headSize + 2 * data.readUInt16BE(3), data.readUInt16BE(5));
      if (gap.equals(Buffer.alloc(gap.length))) continue;
      gap.fill(0);
      this.#prepared('UPDATE sqlite_dbpage SET data = ? WHERE pgno = ?').run([data, number]);
    }
  }

  *#records(ids: number[]): Generator<ExchangeRecord> {
    for (const id of ids) yield* this.read([id]).map(recordFrom);
  }

  #transaction(work: () => void): void {
    this.#db.exec('BEGIN IMMEDIATE');
    try {
      work();
      this.#db.exec('COMMIT');
    } finally {
      // After some errors SQLite has rolled back by itself, and a second rollback would hide the cause.
      if (this.#db.inTransaction) this.#db.exec('ROLLBACK');
    }
  }

  #prepared(sql: string): Sqlite.Statement {
    const statement = this.#statements.get(sql) ?? this.#db.prepare(sql);
    this.#statements.set(sql, statement);
    return statement;
  }

  #number(sql: string, ...values: unknown[]): number {
    return Number(Object.values(this.#prepared(sql).get(values) ?? {})[0] ?? 0);
  }

  /** A query's one column. As JSON it crosses into JavaScript many times faster than row by row. */
  #column<Value>(query: string, ...values: unknown[]): Value[] {
    const sql = `WITH found (value) AS (${query}) SELECT json_group_array(value) AS json FROM found`;
    return JSON.parse((this.#prepared(sql).get(values) as { json: string }).json);
  }
}
