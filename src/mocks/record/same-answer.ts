// Whether the origin gave the same answer twice, though dates, ids of requests and masked values differ.
import { isUtf8 } from 'node:buffer';
import { parseSetCookie } from '../../formats/cookies.ts';
import { pairsOf } from '../../http/headers.ts';
import { MASK } from '../../mask/marks.ts';
import type { ExchangeRecord } from '../../traffic/record.ts';
import { recordedBytes } from '../../traffic/recorded-body.ts';
import { editClaims } from '../dates.ts';
import { Echoes, REQUEST_ID } from '../echo.ts';
import { CLIENT_KEYS, IS_ISSUED, isSession } from '../logins.ts';
import type { Ignored } from '../term-index.ts';
import { requestTerms } from '../terms.ts';

/** Headers that tell of the moment, the server or the way, or that follow from the body. */
const PASSING = new RegExp(
  [
    '^(?:date|age|etag|last-modified|content-length|via|server-timing|alt-svc|nel|report(?:ing-endpoints|-to))$',
    '^(?:cf|x-amz|x-amzn|x-cache|x-vercel|x-envoy|x-azure|x-goog|x-fastly|x-served|x-timer|x-varnish|fly)\\b',
    'trace|rate-?limit|runtime|duration|latency|elapsed|-(?:time|ms|ref|debug)$|digest|md5',
  ].join('|'),
  'i',
);
const PASSING_CLAIM =
  /("(?:exp|iat|nbf|auth_time|jti|sid|nonce|at_hash|c_hash|s_hash|session_(?:id|state)|uti|rh|aio|origin_jti|event_id|orig_iat|timestamp)"\s*:\s*)(?:"[^"]*"|\d+)/g;
/** ISO 8601, the dates of HTTP and of cookies, and seconds or milliseconds since 1970. */
const DATE =
  /(\d{4}-\d\d-\d\d[T ]\d\d:\d\d:\d\d(?:\.\d+)?(?:Z|[+-]\d\d:?\d\d)?|\d\d[ -][A-Z][a-z]{2}[ -]\d{2,4} \d\d:\d\d:\d\d GMT|\b[12]\d{9}(?:\d{3}|\.\d+)?\b)/;
const WEEKDAY = /\b(?:Mon|Tue|Wed|Thu|Fri|Sat|Sun), (?=\d\d[ -][A-Z])/g;
/** Two dates are the same if each was this near to the same distance from the moment of its recording. */
const TOLERANCE = 60_000;
/** A number that is further from the moment of its recording is not taken for a date. */
const YEAR = 366 * 24 * 3_600_000;

function withoutPassing(text: string): string {
  return editClaims(text, (json) => json.replace(PASSING_CLAIM, '$1')).replace(CLIENT_KEYS, MASK);
}

/** The stand-in of a session says who is logged in. That of another cookie depends on the page that came first. */
function steadyHeader(name: string, value: string): string {
  const isOtherCookie = /^set-cookie$/i.test(name) && !isSession(parseSetCookie(value).name, value);
  return (isOtherCookie ? value.replace(IS_ISSUED, MASK) : value).replace(WEEKDAY, '');
}

/** The head, and then the body and each message. What they echo is put as `echoes` has it. */
function textsOf({ response, messages = [], kind, error }: ExchangeRecord, echoes: Echoes): string[] {
  if (!response) return [];
  const fields = pairsOf([...response.headers, ...(response.trailers ?? [])])
    .filter(([name]) => !PASSING.test(name) && !REQUEST_ID.test(name))
    .map(([name, value]) => `${name.toLowerCase()}: ${steadyHeader(name, echoes.inHeader(value))}`);
  const bytes = recordedBytes(response.body);
  const body = isUtf8(bytes) ? echoes.inText(bytes.toString()) : bytes.toString('base64');
  const said =
    kind === 'websocket' ? messages.map(({ from, type, data, code }) => `${from} ${type} ${code} ${data}`) : [];
  return [[response.status, error?.code, ...fields.sort()].join('\n'), body, ...said].map(withoutPassing);
}

function distanceOf(date: string, from: number): number {
  // Without a zone, any fixed one will do, but this machine's has a summer time.
  if (!/^[\d.]+$/.test(date)) return Date.parse(date.replace(/[T ]\d\d:[\d:.]+$/, '$&Z')) - from;
  const distance = Number(date) * (/^\d{13}/.test(date) ? 1 : 1000) - from;
  return Math.abs(distance) < YEAR ? distance : Number.NaN;
}

/** With `isRepeat`, both came in one run. A date in the body then counts as written, since the app may watch it change. */
export function isSameAnswer(old: ExchangeRecord, now: ExchangeRecord, ignored: Ignored, isRepeat: boolean): boolean {
  const before = textsOf(old, new Echoes(ignored).learn(requestTerms(old.request), requestTerms(now.request)));
  const after = textsOf(now, new Echoes(ignored));
  const isSameText = (text: string, index: number): boolean => {
    if (text === after[index]) return true;
    if (isRepeat && index > 0) return false;
    const [then, pieces] = [text.split(DATE), (after[index] as string).split(DATE)];
    const isSameDate = (date: string, other: string): boolean =>
      Math.abs(distanceOf(date, old.startedAt) - distanceOf(other, now.startedAt)) <= TOLERANCE;
    const isSamePiece = (piece: string, at: number): boolean =>
      piece === pieces[at] || (at % 2 === 1 && isSameDate(piece, pieces[at] as string));
    return then.length === pieces.length && then.every(isSamePiece);
  };
  return before.length === after.length && before.every(isSameText);
}
