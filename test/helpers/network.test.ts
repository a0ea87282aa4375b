import { once } from 'node:events';
import http from 'node:http';
import { fail, network } from 'mumpsimus';
import { expect, onTestFinished, test, vi } from 'vitest';
import { WebSocket, WebSocketServer } from 'ws';
import { Link } from '../../src/helpers/shared/link.ts';
import { fetchVia, serving, setUp, through } from '../body/exchange.ts';
import { dial } from '../support/clients.ts';
import { serve } from '../support/origins.ts';
import { finished, startProxy } from '../support/proxy.ts';

/** A busy machine only makes things slower, so a least time cannot fail by chance. */
async function duration(work) {
  const start = performance.now();
  await work();
  return performance.now() - start;
}

test('streams share a link, take turns, and are not slowed by its latency', async () => {
  vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout', 'performance'] });
  onTestFinished(() => void vi.useRealTimers());
  const link = new Link(1000);
  const start = performance.now();
  const ends = [2000, 2000, 100].map(async (size) => {
    const chunks = await link.open(300).end(Buffer.alloc(size)).toArray();
    return [Buffer.concat(chunks).length, Math.round(performance.now() - start)];
  });
  await vi.advanceTimersByTimeAsync(10_000);
  expect(await Promise.all(ends)).toEqual([
    [2000, 4350],
    [2000, 4400],
    [100, 600],
  ]);
});

test('all responses share the speed down', async () => {
  const { proxy, base } = await setUp(network({ down: 100_000 }), serving('text/plain', 'x'.repeat(10_000)));
  const all = () => Promise.all(Array.from({ length: 5 }, () => fetchVia(proxy, `${base}/`)));
  expect(
    await duration(async () => expect((await all()).map(({ body }) => body.length)).toEqual(Array(5).fill(10_000))),
  ).toBeGreaterThan(440);
});

test('an upload is paced, after the latency, and arrives whole', async () => {
  const { ask } = await setUp(network({ up: 1_000_000, latency: 200 }));
  const body = Buffer.alloc(300_000, 'upload');
  const upload = async () => expect((await ask('/', { method: 'POST', body })).sent.body.equals(body)).toBe(true);
  expect(await duration(upload)).toBeGreaterThan(440);
});

test('WebSocket messages cross the link both ways, and the last arrives before the close', async () => {
  const server = http.createServer();
  new WebSocketServer({ server }).on('connection', (socket) =>
    socket.once('message', (data) => {
      socket.send(data);
      socket.close(4000);
    }),
  );
  const proxy = await startProxy(network({ down: 100_000, up: 100_000, latency: 100 }), {
    reverse: `http://localhost:${await serve(server)}`,
  });
  const client = new WebSocket('ws://localhost/', { createConnection: () => dial(proxy), perMessageDeflate: false });
  await once(client, 'open');
  const closed = once(client, 'close');
  const echo = async () => {
    client.send(Buffer.alloc(20_000));
    expect((await once(client, 'message'))[0].length).toBe(20_000);
  };
  expect(await duration(echo)).toBeGreaterThan(390);
  expect((await closed)[0]).toBe(4000);
});

test.each([
  [network('offline'), 'the network is offline'],
  [fail({ reset: true }), 'fail() chose this request'],
])('a cut request never reaches the origin, and the record says why (%#)', async (helper, cause) => {
  const { proxy, base, seen } = await setUp(helper);
  await expect(fetchVia(proxy, `${base}/`)).rejects.toMatchObject({ code: 'ECONNRESET' });
  expect([(await finished(proxy)).error.message, seen]).toEqual([expect.stringContaining(cause), []]);
});

test('fail answers its share of requests with its status', async () => {
  const { ask } = await setUp(fail({ rate: 0.3, status: 429 }));
  const random = vi.spyOn(Math, 'random');
  onTestFinished(() => random.mockRestore());
  const statuses = [];
  for (const roll of [0, 0.29, 0.3, 0.99]) {
    random.mockReturnValue(roll);
    statuses.push((await ask()).status);
  }
  expect(statuses).toEqual([429, 429, 200, 200]);
  expect((await through(fail())).status).toBe(503);
});

test.each([
  [() => network('3g'), 'slow-3g, fast-3g, 4g, offline'],
  [() => network({ down: '1mb' }), 'bytes a second'],
  [() => network({ latency: -1 }), 'a latency in milliseconds'],
  [() => network({ download: 1 }), 'any of the keys down, up, latency'],
  [() => fail({ rate: 20 }), 'a rate from 0 to 1'],
  [() => fail({ status: 500, reset: true }), 'either status or reset'],
])('%s is refused', (call, message) => {
  expect(call).toThrow(message);
});
