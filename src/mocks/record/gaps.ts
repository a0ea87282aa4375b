import { createHash } from 'node:crypto';
import type { ExchangeRecord } from '../../traffic/record.ts';
import { faultOf } from '../choose.ts';
import { recordedOf } from '../recordings.ts';
import { isUnended } from '../streams.ts';

const SHOWN_URL = 200;
const STOPPED = { code: 'CLIENT_LEFT', message: 'The recording ended first.' };

/** For the terminal. The query is left out, since it may hold a secret. */
export function requestLine({ request }: ExchangeRecord): string {
  return `${request.method} ${request.url.replace(/\?.*/s, '?…').slice(0, SHOWN_URL)}`;
}

/** Why an exchange is of no use to a replay, or '' where that is no news. `hasRest` says that its body is on disk. */
export function reasonToSkip(record: ExchangeRecord, hasRest: boolean): string | undefined {
  const recorded = recordedOf(record);
  const { response } = recorded;
  const isRefusal = !record.origin && record.notes?.some(({ code }) => code === 'not-recorded') && !record.error;
  if (record.kind === 'tunnel' || isRefusal) return '';
  if (response && hasRest) recorded.response = { ...response, body: { ...response.body, truncated: false } };
  // A player leaves in the middle of a range, and what it got is worth keeping.
  if (response?.status === 206 && response.body.chunks.length > 0) return undefined;
  if (isUnended(record)) return faultOf({ ...recorded, record: { ...record, error: record.error ?? STOPPED } }) && '';
  return record.error?.message ?? faultOf(recorded);
}

/** Finds the exchanges of a recording that a replay will not be able to answer, while there is time to fix that. */
export class Gaps {
  /** The hashes of the URLs whose body the recording has, or that have been warned of. */
  readonly #settled = new Set<string>();
  readonly #cut = new WeakSet<ExchangeRecord>();

  /** A warning about an exchange that is written to `file`, once for each URL. */
  of(record: ExchangeRecord, file: string): string | undefined {
    const { request, response } = recordedOf(record);
    if (record.kind !== 'http' || record.error || !response) return undefined;
    if (response.status >= 300 && response.status !== 304) return undefined;
    const key = createHash('sha1').update(`${request.method} ${request.url}`).digest('base64');
    if (this.#settled.has(key)) return undefined;
    this.#settled.add(key);
    if (response.status === 304) {
      const fix = "Clear the browser's cache or add noCache() to a site file, and load it again.";
      return `${requestLine(record)} got a 304, so ${file} lacks its body, and a replay will fail in a browser that lacks it too. ${fix}`;
    }
    if (!response.body.truncated || response.body.size > 0) return undefined;
    return `${file} lacks the origin's body for ${requestLine(record)}, since a rule or a breakpoint answered in its place.`;
  }

  /** A warning at the moment that a body or the messages pass the limit, since a stream may go on for hours. */
  ofCut(record: ExchangeRecord, file: string): string | undefined {
    if (this.#cut.has(record) || record.kind === 'tunnel') return undefined;
    this.#cut.add(record);
    const part = record.kind === 'websocket' ? 'a part of the messages of' : 'the beginning of the answer to';
    return `${file} has only ${part} ${requestLine(record)}, so that will not replay. Raise --max-recorded-body.`;
  }
}
