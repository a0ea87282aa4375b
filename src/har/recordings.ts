// Which recorded exchange answers a request.
import { createHash } from 'node:crypto';
import { headerValue } from '../http/headers.ts';
import { decompressedBody } from '../traffic/body.ts';
import type { ExchangeRecord, RecordedRequest } from '../traffic/record.ts';
import { MASK } from './format.ts';
import { maskFields, maskUrl } from './secrets.ts';

/** A request as a replay tells it from others. */
export interface Asked {
  method: string;
  url: string;
  contentType: string | undefined;
  range: string | undefined;
  /** Whether a 304 would mean something to its client. */
  conditional: boolean;
  /** Decompressed. */
  body: Buffer;
}

interface Candidate {
  record: ExchangeRecord;
  request: RecordedRequest;
}

/** The exchanges with one method and URL. */
interface Group {
  byBody: Map<string, Candidate[]>;
  /** Those whose request body the file holds only in part, or not at all. */
  partial: Candidate[];
  hasMasks: boolean;
}

/** The same for spellings that differ only in escaping, a default port, or the order of different parameters. */
function keyOf(method: string, url: string): string {
  if (!URL.canParse(url)) return `${method} ${url}`;
  const { protocol, host, pathname, search } = new URL(url.replace(/^ws/i, 'http'));
  const path = pathname.replace(/%[0-9a-f]{2}|[[\]|^]/gi, (part) =>
    part.length > 1 ? part.toUpperCase() : encodeURIComponent(part),
  );
  // Decoding as UTF-8 would make all bytes of other charsets alike.
  const query = new URLSearchParams(search.replace(/%([89a-f][0-9a-f])/gi, (_, hex) => `%25${hex.toUpperCase()}`));
  query.sort();
  return `${method.toUpperCase()} ${protocol}//${host}${path}?${query}`;
}

/** Sorts keys, and leaves numbers as they are spelled, since JSON.parse would make large ones alike. */
function canonicalJson(text: string): string {
  const quoted = text.replace(/"(?:[^"\\]+|\\.)*"|-?\d[\d.e+-]*/gi, (token) =>
    token[0] === '"' ? `"s${token.slice(1)}` : `"n${token}"`,
  );
  return JSON.stringify(JSON.parse(quoted), (_, value: unknown) => {
    if (typeof value !== 'object' || value === null || Array.isArray(value)) return value;
    return Object.fromEntries(Object.entries(value).sort(([a], [b]) => (a < b ? -1 : 1)));
  });
}

/** The same for bodies that differ only in a multipart boundary, or in the layout of JSON or a form. */
function bodyKey(text: string, contentType = ''): string {
  let canonical = text;
  const boundary = /boundary="?([^";]+)/i.exec(contentType)?.[1];
  if (boundary) {
    canonical = text.replaceAll(`--${boundary}`, '--');
  } else if (/^\s{0,16}[{[]/.test(text)) {
    try {
      JSON.parse(text);
      canonical = canonicalJson(text);
    } catch {
      // It only looked like JSON, and is compared as it is.
    }
  } else if (/x-www-form-urlencoded/i.test(contentType)) {
    canonical = text.replaceAll('%20', '+');
  }
  return createHash('sha256').update(canonical).digest('base64');
}

function suits({ record, request }: Candidate, asked: Asked): boolean {
  const { status, body } = record.originResponse ?? record.response ?? {};
  if (status === 304) return asked.conditional || Boolean(body?.chunks.length);
  return status !== 206 || headerValue(request.headers, 'range') === asked.range;
}

/** The exchanges of a HAR file, by the request that they answer. */
export class Recordings {
  readonly #groups = new Map<string, Group>();
  readonly #used = new Set<ExchangeRecord>();

  constructor(records: ExchangeRecord[]) {
    const exchanges = records.filter(({ kind }) => kind !== 'tunnel');
    // Sites run before a replay as they did before the origin, so what the origin got is what to look for.
    for (const record of exchanges) this.#add({ record, request: record.sentRequest ?? record.request });
    // What the client sent counts too, for a rule that has since gone, or one that changes the request's body.
    const sent = new Set([...this.#groups.values()].flatMap(({ byBody }) => [...byBody.values()]));
    for (const record of exchanges) if (record.sentRequest) this.#add({ record, request: record.request }, sent);
  }

  /** The next exchange that answers the request, and the last again once all are used; or else why there is none. */
  find(asked: Asked): ExchangeRecord | string {
    const { method, url } = asked;
    const group = this.#groups.get(keyOf(method, url)) ?? this.#groups.get(keyOf(method, maskUrl(url)));
    if (!group) return this.#whyNot(asked);
    const sameBody = this.#withBody(group, asked);
    if (sameBody.length === 0) return 'The file has this method and URL, but only with another request body.';
    const suitable = sameBody.filter((candidate) => suits(candidate, asked)).map(({ record }) => record);
    if (suitable.length === 0) {
      return 'The file has only a 304, or another range, for it. Record again with the browser cache turned off.';
    }
    const answered = suitable.filter(({ response }) => response);
    const choices = answered.length > 0 ? answered : suitable;
    const record = choices.find((each) => !this.#used.has(each)) ?? (choices.at(-1) as ExchangeRecord);
    this.#used.add(record);
    return record;
  }

  #add(candidate: Candidate, closed?: Set<Candidate[]>): void {
    const { request } = candidate;
    const key = keyOf(request.method, request.url);
    const group: Group = this.#groups.get(key) ?? { byBody: new Map(), partial: [], hasMasks: false };
    this.#groups.set(key, group);
    if (request.body.truncated) {
      group.partial.push(candidate);
      return;
    }
    const text = decompressedBody(request).bytes.toString('latin1');
    group.hasMasks ||= text.includes(MASK);
    const body = bodyKey(text, headerValue(request.headers, 'content-type'));
    const same = group.byBody.get(body) ?? [];
    group.byBody.set(body, same);
    if (!closed?.has(same)) same.push(candidate);
  }

  #withBody({ byBody, partial, hasMasks }: Group, { body, contentType }: Asked): Candidate[] {
    const text = body.toString('latin1');
    const startsAlike = ({ request }: Candidate): boolean => {
      const { bytes } = decompressedBody(request);
      return body.subarray(0, bytes.length).equals(bytes);
    };
    return (
      byBody.get(bodyKey(text, contentType)) ??
      (hasMasks ? byBody.get(bodyKey(maskFields(text, contentType), contentType)) : undefined) ??
      partial.filter(startsAlike)
    );
  }

  #whyNot({ method, url }: Asked): string {
    const place = (key: string): string => key.slice(key.indexOf(' ') + 1, key.indexOf('?') + 1);
    const wanted = place(keyOf(method, url));
    for (const [key, { byBody, partial }] of this.#groups) {
      if (place(key) !== wanted) continue;
      const [near] = byBody.values().next().value ?? partial;
      if (near) return `The nearest request in the file is ${near.request.method} ${near.request.url}`;
    }
    return 'The file has no request for this path. Record it with --har, or answer it from a site file.';
  }
}
