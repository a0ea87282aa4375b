// Records on their way to the database, and back. The traffic's thread only copies their bytes.
import { mediaTypeOf } from '../http/media.ts';
import { outlineOf, pack, unpack } from '../traffic/packing.ts';
import type { ExchangeRecord, Peer } from '../traffic/record.ts';

/** A batch's memory is used again, unless it has grown beyond this. */
const MAX_KEPT = 32 * 1024 * 1024;

/** What the database's thread gets. */
export interface BatchData {
  /** The stored records, one after the other. Both threads share them. */
  bytes: Uint8Array;
  /** For each record, where it ends in `bytes`, and its program's name. */
  ends: number[];
  apps: string[];
}

/** A line of JSON with the connection's two ends, and then the packed record. */
export type StoredRecord = Uint8Array;

/** The values for the tables `exchanges` and `records`, in the order of their columns. */
export interface Rows {
  exchanges: unknown[];
  records: unknown[];
}

/** A connection's exchanges share its end, so that is written out once. The client's program is found out later. */
const written = new WeakMap<Peer, Pick<Peer, 'app'> & { bytes: Buffer }>();

function bytesOf(before: string, peer: Peer, after: string): Buffer {
  const known = written.get(peer);
  if (known && known.app === peer.app) return known.bytes;
  const bytes = Buffer.from(before + JSON.stringify(peer) + after);
  written.set(peer, { app: peer.app, bytes });
  return bytes;
}

export class Batch {
  size = 0;
  #bytes: Buffer = Buffer.alloc(0);
  #ends: number[] = [];
  #apps: string[] = [];

  empty(): void {
    this.size = 0;
    this.#ends = [];
    this.#apps = [];
    if (this.#bytes.length > MAX_KEPT) this.#bytes = Buffer.alloc(0);
  }

  /** `packed` is the record's packed form, where the store has made it already. */
  add(record: ExchangeRecord, packed?: Buffer): void {
    const { client, origin } = record;
    if (client && origin) {
      this.#append(bytesOf('{"client":', client, ','));
      this.#append(bytesOf('"origin":', origin, '}\n'));
    } else this.#append(Buffer.from(`${JSON.stringify({ client, origin })}\n`));
    if (packed) this.#append(packed);
    else this.size += pack(record, (size) => this.#withRoom(size).subarray(this.size));
    this.#ends.push(this.size);
    this.#apps.push(client?.app?.name ?? '');
  }

  data(): BatchData {
    return { bytes: this.#bytes.subarray(0, this.size), ends: this.#ends, apps: this.#apps };
  }

  #append(bytes: Buffer): void {
    // Into shared memory, `set` and `copy` would move one byte at a time.
    this.#withRoom(bytes.length).fill(bytes, this.size, this.size + bytes.length);
    this.size += bytes.length;
  }

  #withRoom(size: number): Buffer {
    if (this.size + size > this.#bytes.length) {
      const larger = Buffer.from(new SharedArrayBuffer(Math.max(2 * this.#bytes.length, this.size + size)));
      this.#bytes.copy(larger, 0, 0, this.size);
      this.#bytes = larger;
    }
    return this.#bytes;
  }
}

/** Where the line ends, and the packed record begins. */
function packedAt(stored: Buffer): number {
  return stored.indexOf(0x0a) + 1;
}

/** The rows for `count` of a batch's records, from the one at `first`. */
export function rowsOf({ bytes, ends, apps }: BatchData, first: number, count: number): Rows {
  const rows: Rows = { exchanges: [], records: [] };
  for (let at = first; at < first + count; at++) {
    const start = ends[at - 1] ?? 0;
    const stored = Buffer.from(bytes.buffer, start, (ends[at] as number) - start);
    const outline = outlineOf(stored, packedAt(stored));
    const { id, startedAt, method, url, status = 0 } = outline;
    const { page = 0, changes, pinned } = outline.others;
    const slash = url.indexOf('/', 'https://'.length);
    const host = slash < 0 ? url : url.slice(0, slash);
    rows.exchanges.push(id, startedAt, host, status, method, mediaTypeOf(outline.contentType), apps[at]);
    rows.exchanges.push(page, changes?.length ? 1 : 0, pinned ? 1 : 0, url);
    rows.records.push(id, stored);
  }
  return rows;
}

export function recordFrom(stored: StoredRecord): ExchangeRecord {
  const bytes = Buffer.from(stored.buffer, stored.byteOffset, stored.length);
  const lineEnd = packedAt(bytes);
  const record: ExchangeRecord = Object.assign(
    unpack(bytes.subarray(lineEnd)),
    JSON.parse(bytes.toString('utf8', 0, lineEnd)),
  );
  if (record.state !== 'open') return record;
  const message = 'History has only the beginning of this exchange. It is still open, or its proxy was killed.';
  return { ...record, state: 'failed', paused: undefined, error: { code: 'UNFINISHED', message } };
}
