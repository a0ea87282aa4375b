import { setImmediate as nextTurn } from 'node:timers/promises';
import { type Filter, parseFilter } from '../filter/filter.ts';
import { withDeadline } from '../traffic/deadline.ts';
import type { ExchangeRecord } from '../traffic/record.ts';
import { cachedSubjectOf } from '../traffic/search.ts';
import type { TrafficStore } from '../traffic/store.ts';
import { SLICE } from './reply.ts';

/** How long one record may keep the proxy waiting before the search is given up, in milliseconds. */
const PATIENCE = 1000;

/** Tests records until they run out or the slice of time does. True when they ran out. */
export function searchSlice(
  filter: Filter,
  records: Iterator<ExchangeRecord>,
  found: (record: ExchangeRecord, matches: boolean) => void,
): boolean {
  return withDeadline(() => {
    const deadline = performance.now() + SLICE;
    do {
      const { done, value: record } = records.next();
      if (done) return true;
      found(record, filter.test(cachedSubjectOf(record)));
    } while (performance.now() < deadline);
    return false;
  }, PATIENCE);
}

/** The ids that match, found with turns for the proxy in between. It gives up once nobody is `waiting`. */
export async function searchInTurns(
  store: TrafficStore,
  ids: number[],
  filterText: string,
  waiting: () => boolean,
): Promise<number[]> {
  if (!filterText.trim()) return ids;
  const filter = parseFilter(filterText);
  const rest = store.each(ids);
  const matching: number[] = [];
  while (waiting() && !searchSlice(filter, rest, (record, matches) => matches && matching.push(record.id))) {
    await nextTurn();
  }
  return matching;
}
