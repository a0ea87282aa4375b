// Exchanges without their secrets, for callers that ask with `secrets=mask`.
import { maskerFor } from '../har/mask.ts';
import type { ExchangeRecord } from '../traffic/record.ts';
import { emptyBody, type TrafficStore } from '../traffic/store.ts';
import type { Summary } from './protocol.ts';
import { summaryOf } from './views.ts';

/** How many exchanges before and after are read for secrets too. A token in a body is known by the headers that send it. */
const NEIGHBOURS = 100;

function maskerAround(store: TrafficStore, records: ExchangeRecord[]): ReturnType<typeof maskerFor> {
  const known = new Map(records.map((record) => [record.id, record]));
  for (const end of [...records.slice(0, 1), ...records.slice(1).slice(-1)]) {
    for (let id = end.id - NEIGHBOURS; id <= end.id + NEIGHBOURS; id++) {
      const record = known.get(id) ?? store.get(id);
      if (record) known.set(id, record);
    }
  }
  return maskerFor([...known.values()]);
}

export function maskedRecord(store: TrafficStore, record: ExchangeRecord): ExchangeRecord {
  return maskerAround(store, [record])(record);
}

/** Gives the summary of any of these records. Only its URL can hold a secret, so no body is masked for it. */
export function maskedSummaries(store: TrafficStore, records: ExchangeRecord[]): (record: ExchangeRecord) => Summary {
  const mask = maskerAround(store, records);
  return (record) => {
    const { id, kind, state, startedAt, timings } = record;
    const request = { ...record.request, headers: [], body: emptyBody() };
    return { ...summaryOf(record), url: mask({ id, kind, state, startedAt, timings, request }).request.url };
  };
}
