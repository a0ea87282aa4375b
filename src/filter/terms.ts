import type { RawHeaders } from '../http/headers.ts';
import { mediaTypeIn } from '../http/media.ts';
import { nearest } from '../text/suggest.ts';
import { BadValue } from './error.ts';
import { filterOf } from './logic.ts';
import type { Term } from './names.ts';
import { quantityTerm, statusTerm } from './number-terms.ts';
import { appTerm, momentTerm, pageTerm } from './record-terms.ts';
import { graphqlFilter, sentFilter } from './sent-terms.ts';
import { bodyHolds, fits, holdsOrFits, holdsWithGaps, isNamedBy, regExpTest } from './text.ts';
import type { Filter, Test, Value } from './types.ts';
import { hostTerm, pathFilter, urlTerm } from './url-terms.ts';

/** Short names that their media types do not hold, or that others hold too, as `json` holds `js`. */
const TYPE_NAMES = new Map([
  ['js', '(?:java|ecma)script'],
  ['img', '^image/'],
  ['jpg', '^image/jpe?g'],
]);

function methodTerm(value: Value): Test {
  const isValid = value.kind === 'regexp' || /^[\w,-]+$/.test(value.text);
  if (!isValid) throw new BadValue('Write a method such as POST, or several as PUT,PATCH');
  const test = isNamedBy(value);
  return ({ method }) => test(method);
}

function typeTerm(value: Value): Test {
  const pattern = value.kind === 'word' ? TYPE_NAMES.get(value.text.toLowerCase()) : undefined;
  const test = pattern ? regExpTest(pattern) : holdsOrFits(value);
  return ({ responseHeaders }) => responseHeaders !== undefined && test(mediaTypeIn(responseHeaders));
}

function headerTerm(value: Value): Test {
  const inLine = holdsWithGaps(value);
  const [lead, name] = (value.kind !== 'regexp' && /^([\w*-]+)[:=] */.exec(value.text)) || [];
  const isWanted = name ? fits(name) : undefined;
  const inValue = holdsWithGaps({ ...value, text: value.text.slice(lead?.length) });
  const test = (headers: RawHeaders = []): boolean => {
    for (let i = 0; i < headers.length; i += 2) {
      const [field, text] = [headers[i] as string, headers[i + 1] as string];
      if (inLine(`${field}: ${text}`) || (isWanted?.(field) && inValue(text))) return true;
    }
    return false;
  };
  return ({ requestHeaders, responseHeaders }) => test(requestHeaders) || test(responseHeaders);
}

function bodyTerm(value: Value): Test {
  const test = bodyHolds(value);
  return (subject) => {
    for (const body of subject.bodies()) if (test(body)) return true;
    return false;
  };
}

/** A change or a failure can show at any time, and is never taken back. */
function markFilter(test: Test): Filter {
  const filter = filterOf('end', test);
  return { ...filter, decide: (subject, moment) => test(subject) || filter.decide(subject, moment) };
}

const STATES = new Map([
  ['changed', markFilter(({ changed }) => changed)],
  ['error', markFilter(({ failed }) => failed)],
  ['paused', filterOf('end', ({ paused }) => paused === true)],
  ['pinned', filterOf('end', ({ pinned }) => pinned === true)],
  ['websocket', filterOf('request', ({ websocket }) => websocket)],
]);

function stateFilter({ kind, text }: Value): Filter {
  const state = text.toLowerCase();
  const filter = kind === 'regexp' ? undefined : STATES.get(state);
  if (filter) return filter;
  const meant = nearest(state, [...STATES.keys()]);
  throw new BadValue(
    meant ? `Did you mean is:${meant}?` : 'Write is:changed, is:error, is:paused, is:pinned or is:websocket',
  );
}

/** Each throws BadValue for a value that it cannot take. */
export const TERMS: Record<Term['name'], (value: Value) => Filter> = {
  host: (value) => filterOf('request', hostTerm(value)),
  path: pathFilter,
  url: (value) => filterOf('request', urlTerm(value)),
  method: (value) => filterOf('request', methodTerm(value)),
  status: (value) => filterOf('response', statusTerm(value)),
  type: (value) => filterOf('response', typeTerm(value)),
  header: (value) => filterOf('request', headerTerm(value), 'response'),
  graphql: graphqlFilter,
  sent: sentFilter,
  body: (value) => filterOf('end', bodyTerm(value)),
  size: (value) => filterOf('end', quantityTerm(value, 'size')),
  time: (value) => filterOf('end', quantityTerm(value, 'duration')),
  is: stateFilter,
  since: (value) => filterOf('request', momentTerm(value, 'since')),
  until: (value) => filterOf('request', momentTerm(value, 'until')),
  app: (value) => filterOf('end', appTerm(value)),
  page: (value) => filterOf('end', pageTerm(value)),
};
