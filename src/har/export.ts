import type { ExchangeRecord } from '../traffic/record.ts';
import { harEntry } from './entry.ts';
import { HAR_END, harHead, harLine } from './format.ts';
import { maskerFor } from './mask.ts';

/** A HAR 1.2 file, an exchange at a time, so that it is never in memory whole. */
export function* harPieces(records: Iterable<ExchangeRecord>, options: { secrets: 'mask' | 'keep' }): Iterable<string> {
  const all = Array.from(records);
  const mask = options.secrets === 'keep' ? undefined : maskerFor(all);
  yield harHead(mask ? 'all' : 'none');
  for (const [index, record] of all.entries()) yield harLine(harEntry(mask ? mask(record) : record), index === 0);
  yield HAR_END;
}
