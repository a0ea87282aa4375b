// The terms that read the request's body.
import { mediaTypeIn } from '../http/media.ts';
import { graphqlOperations, mayHoldGraphql } from './graphql.ts';
import { filterOf } from './logic.ts';
import { bodyHolds, isNamedBy } from './text.ts';
import type { Filter, Value } from './types.ts';

export function sentFilter(value: Value): Filter {
  const test = bodyHolds(value);
  return { ...filterOf('sent', (subject) => test(subject.sent())), readsSent: true };
}

export function graphqlFilter(value: Value): Filter {
  const isWanted = isNamedBy(value);
  const filter = filterOf('sent', (subject) => {
    const type = mediaTypeIn(subject.requestHeaders);
    const operations = graphqlOperations(subject.url, type, mayHoldGraphql(subject.url, type) ? subject.sent() : '');
    return operations.some(({ name = '' }) => isWanted(name));
  });
  return {
    ...filter,
    readsSent: true,
    // Nobody has to wait for an upload that holds no operation.
    decide: (subject, moment) =>
      mayHoldGraphql(subject.url, mediaTypeIn(subject.requestHeaders))
        ? filter.decide(subject, moment)
        : filter.test(subject),
  };
}
