import { type FilterSubject, parseFilter } from '../filter/filter.ts';
import { type RecordedPart, recordedCodings } from './body.ts';
import { withDeadline } from './deadline.ts';
import type { ExchangeRecord, RecordedBody } from './record.ts';
import { searchableText, subjectWith } from './subject.ts';

export { admissionFor } from './admission.ts';
export { decodedBody } from './body.ts';
export { subjectOf } from './subject.ts';

const CACHE_CHARACTERS = 64 * 1024 * 1024;
const CACHE_LIFETIME = 60_000;

/**
 * Decompressed text, for someone who is typing a filter. A full cache takes no more: every search walks the records
 * in one order, so evicting the least recently used would always evict what is needed next.
 */
let cache: { texts: WeakMap<RecordedBody, string>; room: number } | undefined;

function cachedText(part: RecordedPart): string {
  const known = cache?.texts.get(part.body);
  if (known !== undefined) return known;
  const text = searchableText(part);
  if (recordedCodings(part).length === 0) return text;
  if (!cache) {
    setTimeout(forgetCache, CACHE_LIFETIME).unref();
    cache = { texts: new WeakMap(), room: CACHE_CHARACTERS };
  }
  if (text.length <= cache.room) {
    cache.room -= text.length;
    cache.texts.set(part.body, text);
  }
  return text;
}

function forgetCache(): void {
  cache = undefined;
}

/** As `subjectOf`, for a search that is likely to be repeated. */
export function cachedSubjectOf(record: ExchangeRecord): FilterSubject {
  return subjectWith(record, record.state === 'open' ? searchableText : cachedText);
}

/** The records that match, in their order. Throws a UserError for a bad filter, or one that takes too long. */
export function search(records: Iterable<ExchangeRecord>, filterText: string): ExchangeRecord[] {
  const all = Array.from(records);
  if (filterText.trim() === '') return all;
  const { test } = parseFilter(filterText);
  return withDeadline(() => all.filter((record) => test(cachedSubjectOf(record))));
}
