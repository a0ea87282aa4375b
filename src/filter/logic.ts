import type { Filter, Moment, Test } from './types.ts';

const MOMENTS: Moment[] = ['request', 'sent', 'response', 'end'];

/** A filter of one test, which has something to look at from `needs` on, and its last word at `settles`. */
export function filterOf(needs: Moment, test: Test, settles = needs): Filter {
  const reached = (moment: Moment, goal: Moment): boolean => MOMENTS.indexOf(moment) >= MOMENTS.indexOf(goal);
  return {
    needs,
    test,
    decide(subject, moment) {
      if (!reached(moment, needs)) return undefined;
      return test(subject) || (reached(moment, settles) ? false : undefined);
    },
  };
}

export function join(word: 'and' | 'or', filters: Filter[]): Filter {
  if (filters.length === 1) return filters[0] as Filter;
  // One part that gives this answer answers for all.
  const decisive = word === 'or';
  // What is known early is cheap to test, and often spares the decoding of a body.
  const parts = filters.toSorted((a, b) => MOMENTS.indexOf(a.needs) - MOMENTS.indexOf(b.needs));
  const patterns = parts.flatMap(({ paramsOf }) => paramsOf ?? []);
  return {
    paramsOf: patterns.length > 0 ? (url) => Object.assign({}, ...patterns.map((each) => each(url))) : undefined,
    needs: parts.at(-1)?.needs ?? 'request',
    readsSent: parts.some(({ readsSent }) => readsSent),
    shape: { word, parts },
    test: (subject) => (parts.some((part) => part.test(subject) === decisive) ? decisive : !decisive),
    decide(subject, moment) {
      let verdict: boolean | undefined = !decisive;
      for (const part of parts) {
        const answer = part.decide(subject, moment);
        if (answer === decisive) return decisive;
        if (answer === undefined) verdict = undefined;
      }
      return verdict;
    },
  };
}

export function not(filter: Filter): Filter {
  return {
    ...filter,
    paramsOf: undefined,
    shape: { not: filter },
    test: (subject) => !filter.test(subject),
    decide(subject, moment) {
      const answer = filter.decide(subject, moment);
      return answer === undefined ? undefined : !answer;
    },
  };
}
