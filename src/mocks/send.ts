import { isUtf8 } from 'node:buffer';
import { createHash } from 'node:crypto';
import fs from 'node:fs';
import { pipeline } from 'node:stream/promises';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Response } from '../chain/api.ts';
import { sendable } from '../http/edit-checks.ts';
import { headerValue, pairsOf, type RawHeaders, withHeader, withoutHeaders } from '../http/headers.ts';
import { responseHeadersOnward } from '../http/hop-by-hop.ts';
import { NOT_IN_FIELD } from '../http/http1/head.ts';
import { isTextType, mediaTypeIn } from '../http/media.ts';
import { mayHaveBody } from '../http/message.ts';
import { MASK } from '../mask/marks.ts';
import { decompressedBody } from '../traffic/body.ts';
import type { RecordedResponse } from '../traffic/record.ts';
import { MAX_TIME } from '../transport/options.ts';
import type { Answer, Asked } from './choose.ts';
import { DateShift } from './dates.ts';
import { type Echoes, echoedHeader } from './echo.ts';
import { wantedRange } from './ranges.ts';
import { bodyOfEvents, hasEvents, isEventStream, isUnended, type TimedPiece, timedPieces } from './streams.ts';

const DIGEST = /^(?:(?:content-|repr-)?digest|content-md5|x-amz-(?:crc32|checksum-(?:crc|sha).*)|x-goog-hash)$/i;

/** A digest may be of the compressed body, or of the one before it was masked or edited. Then it is left out. */
function withTrueDigests(headers: RawHeaders, bytes: Buffer | undefined): RawHeaders {
  const isTrue = (value: string, body: Buffer): boolean =>
    ['sha256', 'md5', 'sha512', 'sha1'].some((hash) => value.includes(createHash(hash).update(body).digest('base64')));
  return pairsOf(headers)
    .filter(([name, value]) => !DIGEST.test(name) || (bytes && isTrue(value, bytes)))
    .flat();
}

/** The recorded headers, with the dates of now and with what they repeat of the new request. */
export function renewedHeaders({ recorded, response }: Answer, asked: Asked, echoes: Echoes): RawHeaders {
  const dates = new DateShift(recorded);
  return pairsOf(response.headers).flatMap(([name, value]) => {
    const echoed = echoedHeader(name, value, recorded.request.headers, asked.headers);
    return [name, echoes.inHeader(dates.inHeader(name, echoed))];
  });
}

function renewedBody({ recorded, response }: Answer, bytes: Buffer, echoes: Echoes): Buffer {
  const type = mediaTypeIn(response.headers);
  const mayChange = (type === '' || isTextType(type)) && (!echoes.isEmpty || bytes.includes(`.${MASK}`));
  if (!mayChange || response.status === 206 || !isUtf8(bytes)) return bytes;
  return Buffer.from(echoes.inText(new DateShift(recorded).inText(bytes.toString())));
}

/** Waits until a moment on the clock of `performance.now()`. False if the signal has come. */
export async function waitUntil(moment: number, signal: AbortSignal): Promise<boolean> {
  const left = moment - performance.now();
  if (left >= 1) await sleep(Math.min(left, MAX_TIME), undefined, { signal }).catch(() => {});
  return !signal.aborted;
}

export function closeSignal(res: Response): AbortSignal {
  const closed = new AbortController();
  res.once('close', () => closed.abort());
  return closed.signal;
}

async function writePaced(pieces: TimedPiece[], res: Response): Promise<void> {
  const [began, closed] = [performance.now(), closeSignal(res)];
  res.flushHeaders();
  for (const { at, bytes } of pieces) {
    if (!(await waitUntil(began + at, closed))) return;
    if (bytes.length > 0) res.write(bytes);
  }
}

function writeHead(res: Response, status: number, statusText: string, headers: RawHeaders): void {
  const onward = withoutHeaders(responseHeadersOnward(headers, status), 'transfer-encoding');
  res.writeHead(status, statusText.replace(NOT_IN_FIELD, ' ') || undefined, sendable(onward).flat());
}

async function sendFile(file: string, response: RecordedResponse, asked: Asked, res: Response): Promise<void> {
  const total = fs.statSync(file).size;
  const range = response.status === 200 ? wantedRange(asked.headers, { total, response }) : undefined;
  const isPart = range !== undefined && range.start < total;
  const { start, end } = isPart ? range : { start: 0, end: total };
  const whole = withHeader(withTrueDigests(response.headers, undefined), 'Content-Length', String(end - start));
  if (isPart) writeHead(res, 206, '', withHeader(whole, 'Content-Range', `bytes ${start}-${end - 1}/${total}`));
  else writeHead(res, response.status, response.statusText, whole);
  // The client may leave at any time, and its record says so.
  await pipeline(fs.createReadStream(file, { start, end: Math.max(start, end - 1) }), res).catch(() => {});
}

/** Sends a recorded response, decompressed and with headers that fit its bytes. */
export async function send(answer: Answer, asked: Asked, echoes: Echoes, res: Response, paced: boolean): Promise<void> {
  const { recorded, response } = answer;
  const { record } = recorded;
  const { status, statusText, trailers } = response;
  let headers = renewedHeaders(answer, asked, echoes);
  if (recorded.largeFile && response === recorded.response)
    return sendFile(recorded.largeFile, { ...response, headers }, asked, res);
  if (!mayHaveBody(asked.method, status)) {
    writeHead(res, status, statusText, headers);
    return void res.end();
  }
  const { bytes: saved, problem } = decompressedBody(response);
  const listsEvents = saved.length === 0 && hasEvents(response, record);
  const bytes = problem
    ? saved
    : renewedBody(answer, listsEvents ? bodyOfEvents(record.messages ?? []) : saved, echoes);
  const pieces = paced && !problem ? timedPieces(bytes, response, record) : undefined;
  const isStream = isEventStream(response);
  const isOpen = isStream && (isUnended(record) || response.body.truncated);
  // The origin never ended this stream. If the replay did, an EventSource would connect again and get each event twice.
  const staysOpen = isOpen && headerValue(asked.headers, 'accept') === 'text/event-stream';
  const breaksOff = isStream && !isOpen && record.error !== undefined && status < 500;

  headers = withTrueDigests(problem ? headers : withoutHeaders(headers, 'content-encoding'), bytes);
  if (!trailers) headers = withoutHeaders(headers, 'trailer');
  if (trailers || pieces || staysOpen || breaksOff) headers = withoutHeaders(headers, 'content-length');
  else headers = withHeader(headers, 'Content-Length', String(bytes.length));
  writeHead(res, status, statusText, headers);
  if (trailers) res.addTrailers(sendable(withTrueDigests(trailers, bytes)));

  if (pieces) await writePaced(pieces, res);
  const rest = pieces ? Buffer.alloc(0) : bytes;
  if (breaksOff) res.write(rest, () => res.destroy(new Error('the origin broke off here when it was recorded')));
  else if (staysOpen) res.write(rest);
  else res.end(rest);
}
