import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import { messages } from 'mumpsimus';
import { describe, expect, test } from 'vitest';
import { finished, startProxy } from '../support/proxy.ts';
import { connect, hangUp } from './peers.ts';

const brief = (record) => record.messages.map(({ from, type, data }) => `${from} ${type} ${data}`);
const tiger = ({ data }) => (typeof data === 'string' ? data.replaceAll('cat', 'tiger') : undefined);

describe.each([
  ['no compression', { tls: true }],
  ['compression', { deflate: {} }],
  ['compression without context', { deflate: { serverNoContextTakeover: true, clientNoContextTakeover: true } }],
  ['compression with small windows', { deflate: { serverMaxWindowBits: 9, clientMaxWindowBits: 10 } }],
])('with %s', (_, options) => {
  test('messages, fragments, pings and the close pass, and are recorded in order', async () => {
    const proxy = await startProxy();
    const { client, origin } = await connect(proxy, options);
    expect(client.extensions).toBe(options.deflate ? 'permessage-deflate' : '');
    client.send('the same ', { fin: false });
    client.ping('there?');
    expect(String(await once(client, 'pong'))).toBe('there?');
    client.send('old 🐈', { fin: true });
    client.send('the same old 🐈');
    client.send('');
    await expect.poll(() => origin.heard).toEqual(['the same old 🐈', 'the same old 🐈', '']);
    origin.send(Buffer.from([0, 255]));
    origin.close(4001, 'adiós');
    expect([await client.closed, client.heard]).toEqual([[4001, 'adiós'], [Buffer.from([0, 255])]]);

    const record = await finished(proxy, 'is:websocket');
    expect(brief(record)).toEqual([
      ...['client text the same old 🐈', 'client text the same old 🐈', 'client text '],
      ...['origin binary AP8=', 'origin close adiós', 'client close adiós'],
    ]);
    expect([record.messages.at(-2).code, record.notes]).toEqual([4001, undefined]);
  });

  test('changed and dropped messages leave the later ones readable, both ways', async () => {
    const proxy = await startProxy(messages((message) => (message.data.startsWith('drop') ? null : tiger(message))));
    const peers = await connect(proxy, options);
    const sent = [
      'a plain sentence',
      'drop this long phrase',
      'this long phrase',
      'my cat, a plain sentence',
      'at, a plain',
    ];
    for (const text of sent) for (const peer of Object.values(peers)) peer.send(text);
    const wanted = ['a plain sentence', 'this long phrase', 'my tiger, a plain sentence', 'at, a plain'];
    await expect.poll(() => [peers.origin.heard, peers.client.heard]).toEqual([wanted, wanted]);
    await hangUp(peers);

    const record = await finished(proxy);
    expect(record.messages.filter(({ from }) => from === 'origin')).toMatchObject([
      { data: sent[0] },
      { data: sent[1], dropped: true },
      { data: sent[2] },
      { data: wanted[2], original: sent[3], size: wanted[2].length },
      { data: sent[4] },
      { type: 'close', code: 1000 },
    ]);
    expect(record.changes).toMatchObject([{ helper: 'messages', part: 'message' }]);
  });

  test('a message past the limits passes whole, is cut in the record, and spoils nothing after it', async () => {
    const proxy = await startProxy(messages(tiger), { maxRuleBody: 50_000, maxRecordedBody: 1000 });
    const peers = await connect(proxy, options);
    const [noise, expanding] = [randomBytes(300_000), `${'cat '.repeat(1_000_000)}the very end`];
    for (const data of [noise, 'cat', expanding, noise, 'cat, the very end']) peers.client.send(data);
    await hangUp(peers);
    const { heard } = peers.origin;
    expect([noise.equals(heard[0]), heard[1], heard[2] === expanding, noise.equals(heard[3]), heard[4]]).toEqual([
      ...[true, 'tiger', true, true, 'tiger, the very end'],
    ]);
    const { notes } = await finished(proxy);
    expect(notes.map(({ text }) => text)).toEqual([
      'A message from the client passed unchanged: it is larger than 48.8 KiB',
    ]);
  });
});

test('a message that expands a thousandfold is recorded by its beginning and its size', async () => {
  const proxy = await startProxy([], { maxRecordedBody: 1000 });
  const { client, origin } = await connect(proxy, { deflate: {} });
  const latest = () => proxy.traffic.list().at(-1).messages?.at(-1);
  origin.send(`${'0'.repeat(30_000_000)}a memorable ending`);
  await once(client, 'message');
  expect(latest()).toMatchObject({ data: '0'.repeat(1000), size: 30_000_018, truncated: true });
  origin.send('a memorable ending');
  await once(client, 'message');
  expect(latest().data).toBe('a memorable ending');
});

test('slow editors run in the order written and keep the order of messages, up to the close', async () => {
  const slow = messages(async ({ data }) => sleep(data.startsWith('1') ? 40 : 1, `${data}a`));
  const proxy = await startProxy([slow, messages(({ data }, req) => `${data}b${req.path}`)]);
  const { client, origin } = await connect(proxy);
  for (const text of ['1', '2', '3']) origin.send(text);
  origin.close(1001);
  expect([await client.closed, client.heard]).toEqual([
    [1001, ''],
    ['1ab/live', '2ab/live', '3ab/live'],
  ]);
  expect((await finished(proxy)).changes).toHaveLength(2);
});

test('a message that waits in an editor arrives although its sender has left without a close', async () => {
  const proxy = await startProxy(messages(({ data }) => sleep(60, `${data}!`)));
  const { client, origin } = await connect(proxy);
  origin.send('last words', () => origin.terminate());
  expect([await client.closed, client.heard]).toEqual([[1006, ''], ['last words!']]);
});

test('an editor may return bytes or text, or write into its message', async () => {
  const edits = [
    ({ data }) => data.reverse(),
    (message) => void message.data.fill(9),
    ({ data }) => data.toString('hex'),
    () => false,
    (message) => Object.assign(message, { data: 'set' }),
  ];
  const peers = await connect(await startProxy(messages((message) => edits.shift()(message))));
  for (let i = 0; i < 5; i++) peers.client.send(Buffer.from([1, 2]));
  await hangUp(peers);
  expect(peers.origin.heard).toEqual([Buffer.from([2, 1]), Buffer.from([9, 9]), '0102', Buffer.from([1, 2]), 'set']);
});

test('an editor that fails is reported once for each fault, and its messages pass unchanged', async () => {
  const failing = messages(async (message) => {
    if (message.data === 'object') return { a: 1 };
    message.data = 'half done';
    throw new Error('no such luck');
  });
  const proxy = await startProxy([failing, messages(tiger)]);
  const peers = await connect(proxy);
  for (const text of ['one', 'cat', 'object']) peers.client.send(text);
  await hangUp(peers);
  expect(peers.origin.heard).toEqual(['one', 'tiger', 'object']);
  const { notes, changes, state } = await finished(proxy);
  expect(notes.map(({ text }) => text)).toEqual([
    expect.stringMatching(/no such luck/),
    expect.stringMatching(/type object/),
  ]);
  expect([changes.length, state]).toEqual([1, 'done']);
});

test('messages() refuses what is no function', () => {
  expect(() => messages('cat')).toThrow(/takes a function/);
});
