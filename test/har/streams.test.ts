// The replay of WebSockets and event streams.
import { once } from 'node:events';
import { expect, onTestFinished, test } from 'vitest';
import { WebSocket } from 'ws';
import { curl, send, tunnel } from '../support/clients.ts';
import { tempFile } from '../support/origins.ts';
import { startProxy } from '../support/proxy.ts';
import { exchange, fields, foreignHar, harText } from '../traffic/records.ts';

const HOST = 'shop.localhost:9';
const message = (from) => (data, more) => ({ from, type: 'text', at: 0, size: data.length, data, ...more });
const [sent, got] = [message('client'), message('origin')];
const socketWith = (messages, more) =>
  exchange({ url: `ws://${HOST}/live`, kind: 'websocket', status: 101, headers: [], messages, ...more });
const replaying = (record, options, secrets?) =>
  startProxy([], { replay: tempFile('a.har', harText([record], secrets)), ...options });

async function open(proxy, protocols = []) {
  const socket = await tunnel(proxy, HOST);
  const client = new WebSocket(`ws://${HOST}/live`, protocols, { createConnection: () => socket });
  onTestFinished(() => client.terminate());
  const heard = [];
  client.on('message', (data, isBinary) => heard.push(isBinary ? [...data] : String(data)));
  await once(client, 'open');
  /** Sends a message, and gives all that has come by the time that two pings have been answered. */
  const say = async (text?) => {
    if (text) client.send(text);
    for (const _ of [1, 2]) {
      client.ping();
      await once(client, 'pong');
    }
    return heard.splice(0);
  };
  return { client, heard, say };
}

test("the origin's messages wait for the client's, in whatever order those come", async () => {
  const bye = got('bye', { type: 'close', code: 4000 });
  const messages = [
    got('hi'),
    sent('a'),
    got('A'),
    got('AP8=', { type: 'binary' }),
    sent('b'),
    got('B'),
    sent('c'),
    bye,
  ];
  const { client, say } = await open(await replaying(socketWith(messages)));
  expect([await say(), await say('b'), await say('a')]).toEqual([['hi'], ['B'], ['A', [0, 255]]]);
  client.send('not in the file');
  expect((await once(client, 'close')).map(String)).toEqual(['4000', 'bye']);
});

test('replies carry the ids that the client has made up this time, as graphql-ws needs', async () => {
  const subscribe = (id, query) =>
    JSON.stringify({ payload: { id: 'order-1234567890123', query }, id, type: 'subscribe' });
  const next = (id, data) => JSON.stringify({ id, type: 'next', payload: { data } });
  const [a, b, newA, newB] = ['a', 'b', 'c', 'd'].map((letter) => `${letter.repeat(16)}-0000`);
  const messages = [sent(subscribe(a, 'cats')), got(next(a, 1)), sent(subscribe(b, 'dogs')), got(next(b, 2))];
  const { say } = await open(await replaying(socketWith(messages)));
  expect(await say(subscribe(newB, 'dogs'))).toEqual([next(newB, 2)]);
  expect(await say(subscribe(newA, 'cats'))).toEqual([next(newA, 1)]);
});

test('a masked WebSocket replays, with the token that the client offers now', async () => {
  const protocols = { requestHeaders: ['Sec-WebSocket-Protocol', 'token, old5ecret'] };
  const messages = [sent('{"op":"list"}'), got('listed'), sent('{"password":"old"}'), got('welcome')];
  const record = socketWith(messages, { ...protocols, headers: ['Sec-WebSocket-Protocol', 'old5ecret'] });
  const { client, say } = await open(await replaying(record, {}, 'mask'), ['token', 'new5ecret']);
  expect([client.protocol, await say('{"password":"new"}')]).toEqual(['new5ecret', ['welcome']]);
});

test('a WebSocket of which the file has only a part gets a 502', async () => {
  const proxy = await replaying(socketWith([got('late')], { messagesDropped: 5 }));
  await expect(open(proxy)).rejects.toThrow(/502/);
});

const HOUR = 3_600_000;

test.each([
  ['instant', ['now', 'soon', 'in an hour']],
  ['recorded', ['now', 'soon']],
])('messages and events at the pace %s', async (replayPace, wanted) => {
  const timed = [got('now'), got('soon', { at: 30 }), got('in an hour', { at: HOUR })];
  const { heard, say } = await open(await replaying(socketWith(timed), { replayPace }));
  await expect.poll(() => heard).toContain('soon');
  expect(await say()).toEqual(wanted);

  const stream = exchange({
    url: `http://${HOST}/`,
    headers: ['Content-Type', 'text/event-stream'],
    body: timed.map(({ data }) => `data: ${data}\n\n`).join(''),
    messages: timed.map((each) => ({ ...each, type: 'event' })),
    timings: { firstByte: 0, end: HOUR },
  });
  const client = send(await replaying(stream, { replayPace }), `GET http://${HOST}/ HTTP/1.1\r\nHost: ${HOST}\r\n\r\n`);
  const text = await client.until(new RegExp(wanted.at(-1)));
  expect(text.match(/(?<=data: ).*/g)).toEqual(wanted);
});

test('plain text is paced by its words', async () => {
  const timings = { firstByte: 0, end: HOUR };
  const stream = exchange({
    url: `http://${HOST}/`,
    headers: ['Content-Type', 'text/plain'],
    body: 'one two three',
    timings,
  });
  const proxy = await replaying(stream, { replayPace: 'recorded' });
  expect(await send(proxy, `GET http://${HOST}/ HTTP/1.1\r\nHost: ${HOST}\r\n\r\n`).until(/one /)).not.toContain('two');
});

test("Chrome's list of events becomes the stream again", async () => {
  const entry = {
    request: { url: `http://${HOST}/` },
    response: { status: 200, headers: fields('content-type', 'text/event-stream'), content: { size: 40 } },
    _eventSourceMessages: [{ eventName: 'move', eventId: '7', data: 'a\nb' }],
  };
  const proxy = await startProxy([], { replay: tempFile('a.har', foreignHar(entry)) });
  expect((await curl(proxy, `http://${HOST}/`)).text).toBe('event: move\nid: 7\ndata: a\ndata: b\n\n');
});
