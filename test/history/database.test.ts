import fs from 'node:fs';
import path from 'node:path';
import fc from 'fast-check';
import Sqlite from 'libsql';
import { expect, test } from 'vitest';
import { Batch, recordFrom, rowsOf } from '../../src/history/batch.ts';
import { Database } from '../../src/history/database.ts';
import { mediaTypeIn } from '../../src/http/media.ts';
import { search } from '../../src/traffic/search.ts';
import { fuzzing } from '../fuzz/runs.ts';
import { tempDir } from '../support/origins.ts';
import { exchange } from '../traffic/records.ts';

const HOUR = 3_600_000;

function databaseOf(records, bounds = {}, file = path.join(tempDir(), 'traffic.db')) {
  const database = new Database(file, { keep: 24 * HOUR, maxSize: 1e9, ...bounds });
  const batch = new Batch();
  for (const record of records) batch.add(record);
  database.write(batch.data());
  return database;
}

function found(database, filter = '', limit = 1000) {
  const ids = [];
  for (let next = Number.MAX_SAFE_INTEGER; next; ) {
    const step = database.find(filter, next, limit);
    ids.push(...step.ids);
    next = step.next;
  }
  return ids.reverse();
}

test('any filter finds in the file what it finds in memory, in steps of any size', () => {
  const hosts = ['https://a.test', 'https://api.a.test:8443', 'http://[::1]:3000', "http://it's.test", 'ws://b'];
  const fields = fc.record({
    url: fc
      .tuple(fc.constantFrom(...hosts), fc.constantFrom('/', '/Api/v1', '/%61pi', '/x?q=api_v1'))
      .map((parts) => parts.join('')),
    method: fc.constantFrom('GET', 'POST'),
    status: fc.constantFrom(0, 200, 404, 503),
    headers: fc.constantFrom([], ['Content-Type', 'application/json; a=b'], ['Content-Type', 'text/javascript']),
    body: fc.constantFrom('', 'a needle'),
    startedAt: fc.constantFrom(...[0.5, 3, 50].map((hours) => Date.now() - hours * HOUR)),
    client: fc.constantFrom({ address: '::1', port: 1 }, { address: '::1', port: 2, app: { name: 'curl', pid: 7 } }),
    page: fc.constantFrom(undefined, 5),
    pinned: fc.constantFrom(undefined, true),
    changes: fc.constantFrom(undefined, [{ site: 'a.ts', summary: 'set' }]),
  });
  const records = fc
    .sample(fields, { seed: 25, numRuns: 60 })
    .map((each, at) => exchange({ ...each, id: 1 + at * 9000 }));
  const database = databaseOf(records);
  const terms =
    `host:a.test host:=a.test host:a.test:443 host:[::1] host:~it.s status:4xx status:>=200 method:post type:json type:js
    app:cur page:5 since:1h until:2d is:pinned is:changed is:error api api_v1 path:/api/v1 path:/a*1 body:needle size:0`.split(
      /\s+/,
    );
  const { filter } = fc.letrec((tie) => ({
    filter: fc.oneof(
      { maxDepth: 3 },
      fc.constantFrom(...terms),
      tie('filter').map((part) => `-(${part})`),
      fc.tuple(tie('filter'), fc.constantFrom(' ', ' or '), tie('filter')).map((parts) => `(${parts.join('')})`),
    ),
  }));
  const property = fc.property(filter, fc.constantFrom(3, 1000), (text, limit) => {
    expect(found(database, text, limit)).toEqual(search(records, text).map(({ id }) => id));
  });
  fc.assert(property, { ...fuzzing(100), examples: terms.map((term) => [term, 1000]) });
});

test('a row has the facts of its record, whichever parts and headers that has', () => {
  const text = fc.string({ unit: 'binary' });
  const header = fc.oneof(
    fc.tuple(text, text),
    fc.tuple(fc.constantFrom('Content-Type', 'content-type', 'Content-Note'), fc.constantFrom('text/css', 'A/B; é')),
  );
  const headers = fc.array(header, { maxLength: 6 }).map((pairs) => pairs.flat());
  const fields = fc.record({
    url: text.map((rest) => `https://a.test/${rest}`),
    status: fc.constantFrom(0, 200),
    requestHeaders: headers,
    headers,
    body: text,
    page: fc.constantFrom(undefined, 2 ** 40),
  });
  const property = fc.property(fields, headers, fc.boolean(), (given, others, isChanged) => {
    const record = exchange({ ...given, id: 7 });
    if (isChanged) {
      record.sentRequest = { ...record.request, method: 'PUT', url: 'http://b.test/', headers: others };
      record.originResponse = exchange({ status: 404, headers: others }).response;
      record.changes = [{ site: 'a.ts', summary: 'set' }];
    }
    const batch = new Batch();
    for (const each of [exchange({ body: 'before' }), record, exchange({ body: 'after' })]) batch.add(each);
    const { exchanges, records } = rowsOf(batch.data(), 1, 1);
    const type = given.status ? mediaTypeIn(given.headers) : '';
    expect(exchanges).toEqual([
      ...[7, record.startedAt, 'https://a.test', given.status, 'GET', type, ''],
      ...[given.page ?? 0, +isChanged, 0, given.url],
    ]);
    expect([records[0], recordFrom(records[1])]).toEqual([7, record]);
  });
  fc.assert(property, fuzzing());
});

test.each([2, 100, 101, 250])('of %i records in one batch each is kept, and the later of two with one id', (count) => {
  const records = Array.from({ length: count - 1 }, (_, at) => exchange({ id: at + 1, url: `https://a.test/\0${at}` }));
  const later = exchange({ id: 1, status: 404, url: 'https://a.test/\ud800' });
  const database = databaseOf([...records, later]);
  expect(database.read(found(database)).map(recordFrom)).toEqual([later, ...records.slice(1)]);
  expect(found(database, 'status:404')).toEqual([1]);
});

test('the oldest go first, by age and by size, and pinned ones stay', () => {
  const records = Array.from({ length: 30 }, (_, at) =>
    exchange({ id: at + 1, startedAt: Date.now() - (29.5 - at) * HOUR, body: 'x'.repeat(100_000), pinned: at === 1 }),
  );
  const left = (bounds) => {
    const database = databaseOf(records, bounds);
    while (database.prune());
    expect(database.size()).toBeLessThan(bounds.maxSize ?? 1e9);
    return found(database);
  };
  expect(left({ keep: 3 * HOUR })).toEqual([2, 28, 29, 30]);
  expect(left({ maxSize: 700_000 }).join()).toMatch(/^2,(?:2[6-9],)+30$/);
});

test('no copy of a deleted exchange stays in the pages that SQLite has rearranged', () => {
  const file = path.join(tempDir(), 'traffic.db');
  const ids = Array.from({ length: 900 }, (_, at) => at + 1);
  const recordOf = (id) =>
    exchange({ id, url: `https://a.test/mark-${id}-`, body: 'x'.repeat(id % 50 ? (id % 40) * 60 : 60_000) });
  const database = databaseOf(ids.map(recordOf), {}, file);
  for (const round of [0, 1, 2]) {
    database.remove(ids.filter((id) => id % 4 === round));
    const onDisk = new Set(fs.readFileSync(file, 'latin1').match(/(?<=mark-)\d+(?=-)/g));
    expect(ids.filter((id) => onDisk.has(String(id)))).toEqual(ids.filter((id) => id % 4 > round));
  }
  expect(new Sqlite(file).pragma('integrity_check')).toEqual([{ integrity_check: 'ok' }]);
});

test('a record as the first schema stores it is read whole', () => {
  const stored = `
    eyJjbGllbnQiOnsiYWRkcmVzcyI6Ijo6MSIsInBvcnQiOjF9fQpQAAAAygAAAAAAAAAAABxAAAAAopQabUIAAAAAAAD4fwAAAAAAAPh/AAAAAAAA
    +H8AAAAAAAD4fwAAAAAAAPh/AAAAAAAAAEABAAAAAQAAAFsiaHR0cCIsImRvbmUiLHsicGlubmVkIjp0cnVlfSxbIlBPU1QiLCJodHRwczovL2Eu
    bG9jYWxob3N0LyIsIjIuMCIsMixbMywzLDAsMF0sMF0sMCwwLFsyMDAsIk9LIiwiMi4wIiwwLFs2LDYsMCwwXSwwXV0KYcOpYXNrYW5zd2Vy`;
  const record = recordFrom(Buffer.from(stored, 'base64'));
  expect(record).toMatchObject({
    ...{ id: 7, state: 'done', startedAt: 1e12, timings: { end: 2 }, client: { address: '::1' }, pinned: true },
    request: { method: 'POST', url: 'https://a.localhost/', headers: ['a', 'é'] },
    response: { status: 200, statusText: 'OK', httpVersion: '2.0' },
  });
  expect([record.request, record.response].map(({ body }) => String(Buffer.concat(body.chunks)))).toEqual([
    'ask',
    'answer',
  ]);
});
