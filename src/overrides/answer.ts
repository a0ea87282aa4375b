// The answer that an override starts from, and the user's edits to it.
import { literal } from '../filter/text.ts';
import { decodeText } from '../formats/charset/charset.ts';
import { checkBodyFits, checkedHeaders, checkStatus } from '../http/edit-checks.ts';
import { withValues } from '../http/header-map.ts';
import { headerValue, pairsOf, type RawHeaders, STALE_HEADERS, withHeader, withoutHeaders } from '../http/headers.ts';
import { responseHeadersOnward } from '../http/hop-by-hop.ts';
import { mayHaveBody } from '../http/message.ts';
import { UserError } from '../text/errors.ts';
import { decompressedBody } from '../traffic/body.ts';
import type { PausedMessage, PauseEdits } from '../traffic/pause.ts';
import type { ExchangeRecord } from '../traffic/record.ts';
import { type Answer, framingOf } from './override.ts';

/**
 * With the origin's validators and lifetime, a browser would keep the override's body after the override is gone. And
 * the origin's CORS headers name one page, where the chain names whichever may read the answer.
 */
const ORIGINS_OWN = /^(?:etag|last-modified|date|age|expires|cache-control|content-range|access-control-.*)$/i;

const NAMES_PLACE = /^(?:(?:content-)?location|refresh)$/i;

export interface Draft extends Answer {
  /** Why `body` is not the exchange's. */
  bodyProblem?: string;
  /** The exchange's headers, before any was left out. */
  received?: RawHeaders;
}

export function blankAnswer(): Draft {
  return { status: 200, headers: ['Content-Type', 'application/json'], body: Buffer.alloc(0) };
}

function kept(headers: RawHeaders, received: RawHeaders, method: string): RawHeaders {
  const theirs = new Set(pairsOf(received).map(String));
  const own = pairsOf(withoutHeaders(headers, ...framingOf(method), ...STALE_HEADERS))
    .filter((pair) => !ORIGINS_OWN.test(pair[0]) || !theirs.has(String(pair)))
    .flat();
  return headerValue(own, 'cache-control') === undefined ? [...own, 'Cache-Control', 'no-store'] : own;
}

/** --reverse has put the proxy's address of that day into redirects. A path alone leads to wherever the proxy is. */
function withoutProxyAddress(headers: RawHeaders, { request, changes }: ExchangeRecord): RawHeaders {
  const proxy = URL.parse(`http://${headerValue(request.headers, 'host')}`)?.host;
  if (!proxy || !changes?.some(({ site }) => site === '--reverse')) return headers;
  // A path that began with two slashes would be read as a host.
  const origin = new RegExp(`(?<=^|^\\d+[;, ]+url=['"]?)https?://${literal(proxy)}(?=/(?![/\\\\]))`, 'i');
  return pairsOf(headers).flatMap(([name, value]) => [
    name,
    NAMES_PLACE.test(name) ? value.replace(origin, '') : value,
  ]);
}

/** What the client got, or what waits for it at a breakpoint. Where the origin gave no answer, it is a blank one. */
export function draftOf(record: ExchangeRecord, paused?: PausedMessage): Draft {
  const response = paused ? record.originResponse : record.response;
  const head = paused?.status ? { status: paused.status, headers: paused.headers } : response;
  const isMiss =
    !record.originResponse && response?.status === 502 && record.notes?.some(({ code }) => code === 'not-recorded');
  const isErrorPage = isMiss || (record.state === 'failed' && (response?.status ?? 0) >= 400);
  if (!head || isErrorPage) return edited(blankAnswer(), 'GET', {});
  const [status, received] = [head.status, withoutProxyAddress(head.headers, record)];
  const draft = {
    status,
    headers: kept(responseHeadersOnward(received, status), received, record.request.method),
    received,
  };
  const lacking = (bodyProblem: string): Draft => ({ ...blankAnswer(), ...draft, bodyProblem });
  if (status === 304) return { ...lacking('The answer was a 304, which has no body'), status: 200 };
  if (status === 206) return { ...lacking('The answer was a 206, with a part of the body'), status: 200 };
  if (paused?.body !== undefined) return edited({ ...blankAnswer(), ...draft }, 'GET', { body: paused.body });
  if (!response || response.body.truncated || record.state !== 'done')
    return lacking(paused?.bodyProblem ?? 'The record does not hold the whole body');
  const { bytes, problem } = decompressedBody(response);
  return problem ? lacking(problem) : { ...draft, body: bytes, trailers: response.trailers };
}

interface Edits extends Pick<PauseEdits, 'status' | 'body'> {
  headers?: RawHeaders | Record<string, string | null> | undefined;
}

/** Throws a UserError for an answer that could not be sent. */
export function edited(draft: Draft, method: string, edits: Edits): Answer {
  const { status = draft.status, body: text } = edits;
  checkStatus(status);
  checkBodyFits(text, method, status);
  const given = Array.isArray(edits.headers) ? edits.headers : withValues(draft.headers, edits.headers);
  const headers = kept(checkedHeaders(given, draft.headers), draft.received ?? [], method);
  const answer = { status, headers, trailers: draft.trailers };
  if (!mayHaveBody(method, status)) return { ...answer, body: Buffer.alloc(0) };
  if (text === undefined) {
    if (draft.bodyProblem) throw new UserError(`${draft.bodyProblem}. Give a body, or override a whole answer.`);
    return { ...answer, body: draft.body };
  }
  const { bytes, contentType } = decodeText(Buffer.alloc(0), headerValue(headers, 'content-type')).encode(text);
  return { ...answer, headers: contentType ? withHeader(headers, 'Content-Type', contentType) : headers, body: bytes };
}
