import type { HttpVersion } from '../http/message.ts';
import {
  type ExchangeRecord,
  PARTS,
  type Peer,
  type RecordedBody,
  type RecordedRequest,
  type RecordedResponse,
} from './record.ts';

const SLAB_SIZE = 2 * 1024 * 1024;
/** A larger record would waste too much of a slab, and is few objects for its size anyway. */
const MAX_PACKED = SLAB_SIZE / 4;
const SPARE_SLABS = 4;

interface Slab {
  bytes: Buffer;
  used: number;
  records: number;
  /** Someone holds views of its bytes, so it is never written over. */
  lent: boolean;
}

/** A record as JSON from `start` to `end` of a slab, followed by the bytes of its bodies. */
export interface Packed {
  slab: Slab;
  start: number;
  end: number;
  /** Shared with the connection's other exchanges. */
  client: Peer | undefined;
  origin: Peer | undefined;
}

type Part = RecordedRequest | RecordedResponse;
/** The method and URL or the status and its text, and then the rest. `body` is an index into the list of bodies. */
type PartRow = [
  first: string | number,
  second: string,
  HttpVersion,
  headers: string[],
  body: number,
  trailers?: string[],
];
type BodyRow = [recorded: number, size: number, truncated: boolean];
type Row = [Omit<ExchangeRecord, 'request'>, BodyRow[], ...(PartRow | null)[]];

function rowOf(part: Part | undefined, bodies: RecordedBody[]): PartRow | null {
  if (!part) return null;
  const { httpVersion, headers, trailers } = part;
  const body = bodies.includes(part.body) ? bodies.indexOf(part.body) : bodies.push(part.body) - 1;
  const row: PartRow =
    'url' in part
      ? [part.method, part.url, httpVersion, headers, body]
      : [part.status, part.statusText, httpVersion, headers, body];
  if (trailers) row[5] = trailers;
  return row;
}

function partOf([first, second, httpVersion, headers, index, trailers]: PartRow, bodies: RecordedBody[]): Part {
  const body = bodies[index] as RecordedBody;
  const part: Part =
    typeof first === 'string'
      ? { method: first, url: second, httpVersion, headers, body }
      : { status: first, statusText: second, httpVersion, headers, body };
  if (trailers) part.trailers = trailers;
  return part;
}

/**
 * Keeps finished records as bytes, in slabs that are used again. As objects, ten thousand records that each outlive
 * a few garbage collections cost the proxy a fifth of its time, and most are never looked at.
 */
export class RecordArena {
  #slab: Slab | undefined;
  readonly #spare: Buffer[] = [];

  /** Undefined for a record that is better left as it is. */
  pack(record: ExchangeRecord): Packed | undefined {
    const { id, kind, state, startedAt, timings, changes, notes, error, client, origin } = record;
    const bodies: RecordedBody[] = [];
    const sizes: BodyRow[] = [];
    const row: Row = [{ id, kind, state, startedAt, timings, changes, notes, error }, sizes];
    for (const name of PARTS) row.push(rowOf(record[name], bodies));
    let total = 0;
    for (const { chunks, size, truncated } of bodies) {
      const before = total;
      for (const chunk of chunks) total += chunk.length;
      sizes.push([total - before, size, truncated]);
    }
    if (total > MAX_PACKED || record.messages) return undefined;
    const json = JSON.stringify(row);
    // A character takes up to three bytes.
    if (3 * json.length > MAX_PACKED) return undefined;

    const slab = this.#slabWithRoom(3 * json.length + total);
    const start = slab.used;
    const end = start + slab.bytes.write(json, start);
    slab.used = end;
    slab.records++;
    for (const { chunks } of bodies) {
      for (const chunk of chunks) {
        slab.bytes.set(chunk, slab.used);
        slab.used += chunk.length;
      }
    }
    return { slab, start, end, client, origin };
  }

  unpack({ slab, start, end, client, origin }: Packed): ExchangeRecord {
    const [facts, sizes, ...rows] = JSON.parse(slab.bytes.toString('utf8', start, end)) as Row;
    let at = end;
    const bodies = sizes.map(([recorded, size, truncated]) => {
      at += recorded;
      return { chunks: recorded > 0 ? [slab.bytes.subarray(at - recorded, at)] : [], size, truncated };
    });
    slab.lent = true;
    const parts = facts as Partial<Record<(typeof PARTS)[number], Part>>;
    for (const [i, name] of PARTS.entries()) if (rows[i]) parts[name] = partOf(rows[i], bodies);
    if (client) facts.client = client;
    if (origin) facts.origin = origin;
    return facts as ExchangeRecord;
  }

  /** To be called once for each packed record, when it is no longer needed. */
  release({ slab }: Packed): void {
    if (--slab.records === 0 && slab !== this.#slab) this.#recycle(slab);
  }

  #recycle({ bytes, lent }: Slab): void {
    if (!lent && this.#spare.length < SPARE_SLABS) this.#spare.push(bytes);
  }

  #slabWithRoom(size: number): Slab {
    const current = this.#slab;
    if (current && current.used + size <= SLAB_SIZE) return current;
    if (current?.records === 0) this.#recycle(current);
    this.#slab = { bytes: this.#spare.pop() ?? Buffer.allocUnsafeSlow(SLAB_SIZE), used: 0, records: 0, lent: false };
    return this.#slab;
  }
}
