import { setImmediate as nextTurn } from 'node:timers/promises';
import { createContext, Script } from 'node:vm';
import { codeOf, UserError } from '../errors.ts';
import { type Filter, parseFilter } from '../traffic/filter.ts';
import type { ExchangeRecord } from '../traffic/record.ts';
import { subjectOf } from '../traffic/search.ts';
import { SLICE } from './reply.ts';

const PATIENCE = 1000;

// Only a script's timeout can stop a regular expression that backtracks without end.
const context = createContext({ work: undefined });
const callWork = new Script('work()');

/** Tests records until they run out or the slice of time does. True when they ran out. */
export function searchSlice(
  filter: Filter,
  records: Iterator<ExchangeRecord>,
  found: (record: ExchangeRecord, matches: boolean) => void,
): boolean {
  let current: ExchangeRecord | undefined;
  context.work = (): boolean => {
    const deadline = performance.now() + SLICE;
    do {
      current = records.next().value;
      if (!current) return true;
      found(current, filter.test(subjectOf(current)));
    } while (performance.now() < deadline);
    return false;
  };
  try {
    return callWork.runInContext(context, { timeout: PATIENCE });
  } catch (error) {
    if (codeOf(error) !== 'ERR_SCRIPT_EXECUTION_TIMEOUT') throw error;
    throw new UserError(
      `The filter took over a second on exchange ${current?.id}, and was stopped. Simplify its regular expression.`,
    );
  } finally {
    context.work = undefined;
  }
}

/** The records that match, found with turns for the proxy in between. It gives up once nobody is `waiting`. */
export async function searchInTurns(
  records: ExchangeRecord[],
  filterText: string,
  waiting: () => boolean,
): Promise<ExchangeRecord[]> {
  if (!filterText.trim()) return records;
  const filter = parseFilter(filterText);
  const rest = records.values();
  const matching: ExchangeRecord[] = [];
  while (waiting() && !searchSlice(filter, rest, (record, matches) => matches && matching.push(record))) {
    await nextTurn();
  }
  return matching;
}
