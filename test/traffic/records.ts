// Records and HAR files, made without a proxy.

import { harEntry } from '../../src/har/entry.ts';
import { HAR_END, harHead, harLine } from '../../src/har/format.ts';
import { readHar } from '../../src/har/import.ts';
import { Masker } from '../../src/mask/mask.ts';

export function bodyOf(content = '', more = {}) {
  const bytes = Buffer.from(content);
  return { chunks: bytes.length > 0 ? [bytes] : [], size: bytes.length, truncated: false, ...more };
}

/** A finished exchange. `status: 0` leaves the response out, and other keys go onto the record. */
export function exchange({
  method = 'GET',
  url = 'https://example.com/',
  requestHeaders = [],
  requestBody = '',
  status = 200,
  headers = ['Content-Type', 'text/plain'],
  body = '',
  ...more
} = {}) {
  return {
    id: 0,
    kind: 'http',
    state: 'done',
    startedAt: Date.UTC(2025, 0, 2),
    timings: { end: 10 },
    request: { method, url, httpVersion: '1.1', headers: requestHeaders, body: bodyOf(requestBody) },
    response: status ? { status, statusText: 'OK', httpVersion: '1.1', headers, body: bodyOf(body) } : undefined,
    ...more,
  };
}

export function harText(records, secrets = 'keep') {
  const masker = secrets === 'mask' ? new Masker() : undefined;
  const tally = new Set();
  for (const record of records) masker?.learn(record, tally);
  const lines = records.map((record, index) => harLine(harEntry(masker?.mask(record) ?? record), index === 0));
  return harHead(masker ? { masked: 'all', secretsMasked: tally.size } : { masked: 'none' }) + lines.join('') + HAR_END;
}

export const roundTrip = (records, secrets?) => readHar(Buffer.from(harText(records, secrets)), 'test.har');

/** A HAR file from another program. */
export const foreignHar = (...entries) =>
  JSON.stringify({ log: { version: '1.2', creator: { name: 'other', version: '1' }, entries } }, null, 2);

export const fields = (...flat) => flat.flatMap((name, i) => (i % 2 ? [] : [{ name, value: flat[i + 1] }]));
