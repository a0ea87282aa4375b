import { once } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import zlib from 'node:zlib';
import fc from 'fast-check';
import { messages } from 'mumpsimus';
import { expect, test } from 'vitest';
import { editEvents } from '../../src/messages/sse/editor.ts';
import { tapEvents } from '../../src/messages/sse/events.ts';
import { curl, get, send } from '../support/clients.ts';
import { httpOrigin } from '../support/origins.ts';
import { finished, startProxy } from '../support/proxy.ts';

const STREAM = { 'Content-Type': 'text/event-stream' };

async function tapped(chunks, coding?, limit = 1000) {
  const seen = [];
  const tap = tapEvents(coding, limit, (message) => seen.push(message));
  for (const chunk of chunks) tap.write(Buffer.from(chunk));
  await tap.end();
  return seen;
}

async function edited(chunks, edit, script = {}) {
  const stream = editEvents({ edit, context: { maxRuleBody: 1000, changed() {}, ...script } });
  for (const chunk of chunks) stream.write(chunk);
  return Buffer.concat(await stream.end().toArray());
}

const bytewise = (text) => [...Buffer.from(text)].map((byte) => Buffer.from([byte]));

test.each(['\n', '\r\n', '\r'])('events are read with the line ending %j, whole or a byte at a time', async (end) => {
  const lines = [
    '\ufeffdata:🐈',
    '',
    ': ping',
    '',
    'retry: 5',
    '',
    'id: 7',
    'event: move',
    'data:  a',
    ':',
    'data',
    'data: b: c',
  ];
  const text = [...lines, '', '', 'data: unfinished', ''].join(end);
  const wanted = [
    { from: 'origin', type: 'event', data: '🐈', size: 4 },
    { from: 'origin', type: 'event', data: ' a\n\nb: c', size: 8, event: 'move', id: '7' },
  ];
  expect([await tapped([text]), await tapped(bytewise(text))]).toEqual([wanted, wanted]);
});

test('a huge event is cut in the record, and the next is whole', async () => {
  const seen = await tapped(['data: ', ...Array(50).fill('x'.repeat(1000)), '\n\ndata: next\n\n'], undefined, 16);
  expect(seen).toMatchObject([{ data: 'x'.repeat(10), size: 50_008, truncated: true }, { data: 'next' }]);
});

test('a huge name or id is cut in the record', async () => {
  const [{ event, id }] = await tapped([`event: ${'e'.repeat(300)}\nid: ${'1'.repeat(300)}\ndata\n\n`]);
  expect([event, id]).toEqual(['e'.repeat(256), '1'.repeat(256)]);
});

test('a compressed stream is read, and one that cannot be is ignored', async () => {
  const text = 'data: one\n\ndata: two\n\n';
  expect(await tapped(bytewise(zlib.gzipSync(text)), 'gzip')).toHaveLength(2);
  expect(await tapped([zlib.brotliCompressSync(text)], 'br')).toHaveLength(2);
  expect([await tapped([text, text], 'gzip'), await tapped([text], 'compress')]).toEqual([[], []]);
});

test('the tap gives up on a stream that expands without reason', async () => {
  const bomb = zlib.gzipSync(zlib.gzipSync(`data: first\n\n${'\n'.repeat(30_000_000)}data: last\n\n`));
  expect(await tapped([bomb], 'gzip, gzip')).toMatchObject([{ data: 'first' }]);
});

const pieces = fc.array(
  fc.constantFrom(
    'data: a',
    'data:b',
    'data',
    'id: 1',
    'event: e',
    ': c',
    '\xff',
    '\n',
    '\n\n',
    '\r',
    '\r\n',
    '\r\n\r\n',
  ),
  { maxLength: 25 },
);
const streams = fc
  .tuple(pieces, fc.integer({ min: 1, max: 40 }))
  .map(([all, size]) =>
    (all.join('').match(new RegExp(`[^]{1,${size}}`, 'g')) ?? []).map((chunk) => Buffer.from(chunk, 'latin1')),
  );

test('any stream in any chunks comes out byte for byte when nothing is changed', async () => {
  const property = fc.asyncProperty(streams, async (chunks) => {
    expect(await edited(chunks, ({ data }) => data)).toEqual(Buffer.concat(chunks));
  });
  await fc.assert(property, { seed: 11, numRuns: 400 });
});

test('any stream gives its client just the events that the editor made', async () => {
  const edit = ({ data }) => (data === 'a' ? null : data === 'b' ? 'x\n\ndata: y' : undefined);
  const summary = ({ data, event, id }) => ({ data, event, id });
  const property = fc.asyncProperty(streams, async (chunks) => {
    const before = (await tapped([Buffer.concat(chunks)])).filter((event) => edit(event) !== null);
    const after = await tapped([await edited(chunks, edit)]);
    expect(after.map(summary)).toEqual(before.map((event) => summary({ ...event, data: edit(event) ?? event.data })));
  });
  await fc.assert(property, { seed: 12, numRuns: 600 });
});

test('a changed or dropped event keeps its id and its line endings', async () => {
  const text = 'event: a\r\nid: 1\r\ndata: x\r\ndata: y\r\n\r\nevent: b\r\nid: 2\r\ndata: z\r\n\r\ndata: gone\r\n\r\n';
  const result = await edited(bytewise(text), ({ event, id }) => (event === 'a' ? `new\r${id}` : null));
  expect(String(result)).toBe('event: a\r\nid: 1\r\ndata: new\r\ndata: 1\r\n\r\nid: 2\r\n\r\n');
});

test('an event past the limit passes unchanged, with one note', async () => {
  const [notes, large] = [[], `data: ${'x'.repeat(30)}\n\n`];
  const script = { maxRuleBody: 20, note: (text) => notes.push(text) };
  expect(String(await edited(bytewise(`${large}data: a\n\n${large}`), () => 'b', script))).toBe(
    `${large}data: b\n\n${large}`,
  );
  expect(notes).toEqual(['An event passed unchanged: it is larger than 20 B']);
});

test.each([
  ['asks for an event stream', 'Accept: text/event-stream\r\n'],
  ['does not say what it expects', ''],
])('a client that %s gets comments and edited events while the stream is open', async (_, accept) => {
  const responses = [];
  const port = await httpOrigin((_, res) => {
    responses.push(res);
    res.writeHead(200, STREAM).write(': ping\n');
  });
  const proxy = await startProxy(messages(({ data }) => sleep(data === 'cat' ? 30 : 0, data.replace('cat', 'tiger'))));
  const client = send(proxy, get(port, '/', accept));
  await client.until(/: ping\n/);
  responses[0].write('data:cat\n\ndata:dog\r\r');
  await client.until(/data: tiger\n\n.*data:dog\r\r/s);
  responses[0].end('data:a cat\n\n');
  const record = await finished(proxy);
  expect(record.messages.map(({ data }) => data)).toEqual(['tiger', 'dog', 'a tiger']);
  expect(record.changes.filter(({ part }) => part === 'message')).toMatchObject([{ helper: 'messages' }]);
});

test.each([
  ['recorded', [], 'cat'],
  ['edited', messages(() => 'tiger'), 'tiger'],
])('the events of a compressed stream are %s as they come', async (_, middleware, wanted) => {
  const gzip = zlib.createGzip({ flush: zlib.constants.Z_SYNC_FLUSH });
  const port = await httpOrigin((_, res) => gzip.pipe(res.writeHead(200, { ...STREAM, 'Content-Encoding': 'gzip' })));
  const proxy = await startProxy(middleware);
  const reply = curl(proxy, `http://localhost:${port}/`, '--compressed');
  gzip.write('data: cat\n\n');
  await expect.poll(() => proxy.traffic.list()[0]?.messages).toMatchObject([{ data: wanted }]);
  await once(gzip.end(), 'end');
  expect(await reply).toMatchObject({ exit: 0, text: `data: ${wanted}\n\n` });
});

test('another kind of response is left alone, with a note only where events were asked for', async () => {
  const port = await httpOrigin((req, res) =>
    res.writeHead(req.headers['if-none-match'] ? 304 : 200, { 'Content-Type': 'text/plain' }).end('data: cat\n\n'),
  );
  const proxy = await startProxy(messages(() => 'tiger'));
  expect((await curl(proxy, `http://localhost:${port}/`, '-H', 'If-None-Match: "1"')).status).toBe(304);
  expect((await finished(proxy)).notes).toBeUndefined();
  expect((await curl(proxy, `http://localhost:${port}/`, '-H', 'Accept: text/event-stream')).text).toBe(
    'data: cat\n\n',
  );
  expect((await finished(proxy)).notes).toMatchObject([
    { text: expect.stringMatching(/text\/plain is not an event stream/) },
  ]);
});
