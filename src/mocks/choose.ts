// Which of the exchanges that match a request answers it, and with what.
import type { Request } from '../chain/api.ts';
import { headerValue, type RawHeaders } from '../http/headers.ts';
import { mayHaveBody } from '../http/message.ts';
import { formatSize } from '../text/units.ts';
import type { RecordedResponse } from '../traffic/record.ts';
import { recordedBytes } from '../traffic/recorded-body.ts';
import { cutRange } from './ranges.ts';
import type { Recorded } from './recordings.ts';
import { hasEvents } from './streams.ts';

/** What a request says, apart from its body, that bears on its answer. */
export interface Asked {
  method: string;
  url: string;
  headers: RawHeaders;
  isWebSocket: boolean;
}

/** A request's headers as the rules have left them. */
export function headersOf(req: Request): RawHeaders {
  return Object.entries(req.headers).flatMap(([name, value]) => (value === undefined ? [] : [name, String(value)]));
}

/** Whether a 304 would mean something to the client. */
function isConditional({ headers }: Asked): boolean {
  return ['if-none-match', 'if-modified-since'].some((name) => headerValue(headers, name) !== undefined);
}

const rangeOf = ({ headers }: { headers: RawHeaders }): string | undefined => headerValue(headers, 'range');

export interface Answer {
  recorded: Recorded;
  response: RecordedResponse;
}

const RECORD_AGAIN = 'Record it again, to its end and with a larger --max-recorded-body.';

function webSocketFault({ record }: Recorded): string | undefined {
  if (record.kind !== 'websocket') return 'It switched to a protocol other than WebSocket, which cannot be replayed.';
  const isCut =
    record.messagesDropped || record.messages?.some(({ from, truncated }) => from === 'origin' && truncated);
  return isCut ? `The recording has only a part of its messages. ${RECORD_AGAIN}` : undefined;
}

/** Why an exchange cannot be replayed as it is. */
export function faultOf(recorded: Recorded): string | undefined {
  const { record, request, response } = recorded;
  const failure = record.error ? ` ${record.error.message}` : '';
  if (!response) return `It got no response when it was recorded.${failure}`;
  const { status, headers, body } = response;
  if (status < 200) return webSocketFault(recorded);
  const isRedirect = status >= 300 && status < 400 && headerValue(headers, 'location') !== undefined;
  if (isRedirect || (!mayHaveBody(request.method, status) && body.chunks.length === 0)) return undefined;
  if (body.truncated && body.chunks.length > 0) {
    return `Its recorded body was cut: the file has only the beginning of ${formatSize(body.size)}. ${RECORD_AGAIN}`;
  }
  // An event stream need not end, so all that came before the client left will do.
  if (hasEvents(response, record)) return undefined;
  if (body.truncated) {
    const note = record.notes?.find(({ site }) => site === 'HAR');
    return `The file has its response, but not the body. ${note ? `${note.text}.` : 'Save it again with content.'}`;
  }
  // With a status of 500 or more, the response is the page that told the client of the failure.
  if (!record.error || status >= 500) return undefined;
  const isWhole = headerValue(headers, 'content-length') === String(recordedBytes(body).length);
  return isWhole ? undefined : `Its recorded body was cut by a failure.${failure}`;
}

/** Why an exchange is no answer to this request. */
function mismatchOf({ request, response }: Recorded, asked: Asked): string | undefined {
  const status = response?.status;
  if (status === 101 && !asked.isWebSocket)
    return 'It switched to another protocol, which this request does not ask for.';
  if (status === 304 && !isConditional(asked) && response?.body.chunks.length === 0) {
    return "The file has only a 304 for it. Record again with the browser's cache cleared or turned off.";
  }
  if (status === 206 && rangeOf(request) !== rangeOf(asked)) {
    return `The file has only other ranges of it. ${RECORD_AGAIN}`;
  }
  return undefined;
}

function answerWith(recorded: Recorded, asked: Asked): Answer {
  let response = recorded.response as RecordedResponse;
  // A browser writes its cached copy into a 304, which is just what a client without one needs.
  if (response.status === 304 && !isConditional(asked)) response = { ...response, status: 200, statusText: '' };
  // An origin that was asked for this very range has ignored it.
  const isNewRange = rangeOf(asked) !== undefined && rangeOf(asked) !== rangeOf(recorded.request);
  if (isNewRange && response.status === 200 && asked.method === 'GET' && !recorded.largeFile) {
    response = cutRange([response], asked.headers, true) ?? response;
  }
  return { recorded, response };
}

/**
 * The next exchange that can answer, and the last again once all are used; or else why none can. `best` picks those
 * that suit the request's headers.
 */
export function choose(
  matching: Recorded[],
  asked: Asked,
  best: (able: Recorded[]) => Recorded[] | string,
): Answer | string {
  const able = matching.filter((each) => !mismatchOf(each, asked) && !faultOf(each));
  if (able.length > 0) {
    const suited = best(able);
    if (typeof suited === 'string') return suited;
    // URLs differ here only in what is ignored or masked, and the very same one is the best match.
    const same = suited.filter(({ request }) => request.url === asked.url);
    const sequence = same.length > 0 ? same : suited;
    return answerWith(sequence.find(({ uses, times }) => uses < times) ?? (sequence.at(-1) as Recorded), asked);
  }
  const answered = matching.filter(({ response }) => response);
  const responses = answered.map(({ response }) => response as RecordedResponse);
  const cut = asked.method === 'GET' ? cutRange(responses, asked.headers, false) : undefined;
  const nearest = answered.findLast((each) => !mismatchOf(each, asked)) ?? answered.at(-1) ?? (matching[0] as Recorded);
  if (cut) return { recorded: nearest, response: cut };
  return mismatchOf(nearest, asked) ?? (faultOf(nearest) as string);
}
