import { once } from 'node:events';
import type { ServerResponse } from 'node:http';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { expect, onTestFinished, test, vi } from 'vitest';
import { parseFilter } from '../../src/filter/filter.ts';
import { Controls } from '../../src/logger/controls.ts';
import { startLogger } from '../../src/logger/server.ts';
import { emptyBody } from '../../src/traffic/recorded-body.ts';
import { searchInTurns } from '../../src/traffic/search.ts';
import { TrafficStore } from '../../src/traffic/store.ts';
import { DEFAULTS } from '../../src/transport/options.ts';
import { startDaemon } from '../support/daemon.ts';
import { httpOrigin } from '../support/origins.ts';
import { originWith, through, watchStream } from './support.ts';

function recordFor(url) {
  const request = { method: 'GET', url, httpVersion: '1.1', headers: [], body: emptyBody() };
  return { id: 0, kind: 'http', state: 'done', startedAt: 0, timings: {}, request };
}

/** A logger in this process, on a store that the test fills itself. */
async function loggerOn(store) {
  const engine = { store, ignorePort() {}, poolStatus: () => ({}) };
  const sites = { status: () => ({}), subscribe: () => () => {} };
  const logger = await startLogger({
    port: 0,
    token: 'secret',
    home: '',
    engine,
    sites,
    controls: new Controls(sites),
    overrides: {},
  });
  onTestFinished(() => logger.close());
  return { loggerPort: logger.port, token: 'secret' };
}

test('an exchange is streamed when it starts, as its body grows, and when it ends', async () => {
  let response: ServerResponse;
  const port = await httpOrigin((_req, res) => {
    response = res;
  });
  const daemon = await startDaemon();
  const { rows } = await watchStream(daemon);
  const answered = through(daemon, `http://localhost:${port}/slow`);
  await expect
    .poll(() => response && rows.get(1))
    .toMatchObject({ state: 'open', url: `http://localhost:${port}/slow` });
  response.write('12');
  await expect.poll(() => rows.get(1)).toMatchObject({ state: 'open', status: 200, size: 2 });
  response.write('345');
  await expect.poll(() => rows.get(1)).toMatchObject({ state: 'open', size: 5 });
  response.end();
  await answered;
  await expect.poll(() => rows.get(1).state).toBe('done');
});

test('a filter is answered for what is held and for what comes, and a bad one is explained', async () => {
  const [daemon, origin] = await Promise.all([startDaemon(), originWith({ '/hit': [200, {}, 'a needle'] })]);
  await through(daemon, `${origin.url}/hit`);
  await through(daemon, `${origin.url}/miss`);
  const { socket, events } = await watchStream(daemon);
  socket.send(JSON.stringify({ filter: 'body:needle' }));
  await through(daemon, `${origin.url}/hit`);
  await expect.poll(() => new Set(events.flatMap(({ matched }) => matched ?? []))).toEqual(new Set([1, 3]));

  socket.send(JSON.stringify({ filter: 'status:' }));
  await expect.poll(() => events.find(({ error }) => error)?.error).toMatch(/A value is missing/);
  socket.send('no JSON');
  expect((await once(socket, 'close'))[0]).toBe(1003);
});

test('the store has a listener only while a viewer is connected', async () => {
  const store = new TrafficStore(DEFAULTS);
  const leave = vi.fn();
  const subscribe = vi.spyOn(store, 'subscribe').mockReturnValue(leave);
  const logger = await loggerOn(store);
  expect(subscribe).not.toHaveBeenCalled();
  const { socket } = await watchStream(logger);
  expect(subscribe).toHaveBeenCalledOnce();
  socket.close();
  await expect.poll(() => leave).toHaveBeenCalledOnce();
});

test('nothing piles up for a stalled viewer, which catches up with the store when it reads again', async () => {
  const store = new TrafficStore({ ...DEFAULTS, maxExchanges: 200 });
  const { socket, events, rows } = await watchStream(await loggerOn(store));
  socket.pause();
  // Each round is more than the system's buffers hold, and lasts until the logger has begun to send it.
  const rounds = 6;
  for (let round = 0; round < rounds; round++) {
    for (let i = 0; i < 200; i++) store.import(recordFor(`http://shop.localhost/${'x'.repeat(100_000)}`));
    await new Promise((resolve) => setTimeout(resolve, 60));
  }
  socket.resume();
  await expect.poll(() => [...rows.keys()]).toEqual(store.ids());
  expect(events.flatMap(({ exchanges }) => exchanges ?? []).length).toBeLessThan(500);
});

test('a long search lets other work in, and ends when nobody waits for it', async () => {
  const record = recordFor('http://shop.localhost/');
  record.request.body = { chunks: [Buffer.alloc(1 << 20, 'a')], size: 1 << 20, truncated: false };
  const store = new TrafficStore(DEFAULTS);
  store.add(record);
  let waiting = true;
  const search = searchInTurns(store.each(Array(5000).fill(record.id)), parseFilter('-body:needle'), () => waiting);
  await nextTurn();
  waiting = false;
  const { length } = await search;
  expect(length).toBeGreaterThan(0);
  expect(length).toBeLessThan(5000);
});
