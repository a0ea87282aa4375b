// Records on their way to the database, and back.
import { mediaTypeIn } from '../http/media.ts';
import { pack, unpack } from '../traffic/packing.ts';
import type { ExchangeRecord, Peer } from '../traffic/record.ts';

/** A batch's memory is used again, unless it has grown beyond this. */
const MAX_KEPT = 16 * 1024 * 1024;

/** What the database's thread gets. SQLite itself takes it apart, so no record costs that thread a call. */
export interface BatchData {
  /** JSON: for each record its columns, and then where it begins in `bytes` and how long it is. */
  rows: string;
  /** Both threads share them. */
  bytes: Uint8Array;
}

/** A line of JSON with the connection's two ends, and then the packed record. */
export type StoredRecord = Uint8Array;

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
  #rows: unknown[][] = [];
  #bytes: Buffer = Buffer.alloc(0);

  empty(): void {
    this.size = 0;
    this.#rows = [];
    if (this.#bytes.length > MAX_KEPT) this.#bytes = Buffer.alloc(0);
  }

  /** `packed` is the record's packed form, where the store has made it already. */
  add(record: ExchangeRecord, packed?: Buffer): void {
    const { id, startedAt, request, response, client, origin, page = 0, changes, pinned } = record;
    const start = this.size;
    if (client && origin) {
      this.#append(bytesOf('{"client":', client, ','));
      this.#append(bytesOf('"origin":', origin, '}\n'));
    } else this.#append(Buffer.from(`${JSON.stringify({ client, origin })}\n`));
    if (packed) this.#append(packed);
    else this.size += pack(record, (size) => this.#withRoom(size).subarray(this.size));
    const { method, url } = request;
    const slash = url.indexOf('/', 'https://'.length);
    const host = slash < 0 ? url : url.slice(0, slash);
    const type = response ? mediaTypeIn(response.headers) : '';
    const [status, app] = [response?.status ?? 0, client?.app?.name ?? ''];
    const [changed, kept] = [changes?.length ? 1 : 0, pinned ? 1 : 0];
    this.#rows.push([
      id,
      startedAt,
      host,
      status,
      method,
      type,
      app,
      page,
      changed,
      kept,
      url,
      start,
      this.size - start,
    ]);
  }

  data(): BatchData {
    return { rows: JSON.stringify(this.#rows), bytes: this.#bytes.subarray(0, this.size) };
  }

  #append(bytes: Buffer): void {
    this.size += bytes.copy(this.#withRoom(bytes.length), this.size);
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

export function recordFrom(stored: StoredRecord): ExchangeRecord {
  const bytes = Buffer.from(stored.buffer, stored.byteOffset, stored.length);
  const lineEnd = bytes.indexOf('\n');
  const record: ExchangeRecord = Object.assign(
    unpack(bytes.subarray(lineEnd + 1)),
    JSON.parse(bytes.toString('utf8', 0, lineEnd)),
  );
  if (record.state !== 'open') return record;
  const message = 'History has only the beginning of this exchange. It is still open, or its proxy was killed.';
  return { ...record, state: 'failed', paused: undefined, error: { code: 'UNFINISHED', message } };
}
