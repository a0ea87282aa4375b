import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { Readable } from 'node:stream';
import { setTimeout as sleep } from 'node:timers/promises';
import { gzipSync } from 'node:zlib';
import { expect, test } from 'vitest';
import { serving, setUp } from '../body/exchange.ts';
import { curl, get, secure, send, watch } from '../support/clients.ts';
import { holdClock } from '../support/clock.ts';

const failure = new Error('not as expected');
const fail = () => {
  throw failure;
};

test.each([
  ['throws', fail],
  ['rejects', async () => fail()],
])('a listener on req that %s rejects its own once, whatever routes follow', async (_title, listener) => {
  const { proxy, ask } = await setUp([]);
  const answered = proxy.once('POST', '/', (req) => void req.on('end', listener).resume());
  proxy.on('GET', '/other', () => {});
  await ask('/', { method: 'POST', body: 'order' });
  await expect(answered).rejects.toBe(failure);
});

test('once waits for the body event, also when the client leaves with the last byte', async () => {
  const body = gzipSync(Buffer.concat([randomBytes(100_000), Buffer.alloc(40_000_000)]));
  const { proxy, port } = await setUp([], serving('text/plain', body, { 'Content-Encoding': 'gzip' }));
  const answered = proxy.once('GET', '/', (_req, res) => void res.once('body', fail));
  const client = send(proxy, get(port));
  client.socket.on('data', () => client.text.endsWith(body.toString('latin1')) && client.socket.resetAndDestroy());
  await expect(answered).rejects.toBe(failure);
});

test('a handler that pipes a stream to res has answered, however late its first bytes come', async () => {
  const { proxy, ask } = await setUp([]);
  async function* late() {
    yield await sleep(100, 'stub');
  }
  proxy.on('GET', '/', (_req, res) => void Readable.from(late()).pipe(res));
  expect(await ask('/')).toMatchObject({ text: 'stub', sent: undefined });
});

test.each([
  ['--http1.1', 4],
  ['--http1.1', 20_000_000],
  ['--http2', 4],
  ['--http2', 20_000_000],
])('closing the proxy when once has resolved leaves the answer whole: %s, %i bytes', async (version, size) => {
  const { proxy, port } = await setUp([]);
  const answered = proxy.once('GET', '/', (_req, res) => res.end(Buffer.alloc(size)));
  const asked = curl(proxy, `https://localhost:${port}/`, version);
  await answered;
  holdClock();
  await proxy.close();
  const { exit, body } = await asked;
  expect([exit, body.length]).toEqual([0, size]);
});

test.each([
  ['leaves', (socket) => socket.end()],
  ['has had a second', (_socket, pass) => pass(1000)],
])('a closing proxy does not reset an HTTP/2 client that still writes, until it %s', async (_title, finish) => {
  const SETTINGS = '\0\0\0\x04\0\0\0\0\0';
  const { proxy, port } = await setUp([]);
  const socket = Object.assign(await secure(proxy, 'localhost', port, 'h2'), { allowHalfOpen: true });
  await watch(socket).send(`PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n${SETTINGS}`).until(/./s);
  const pass = holdClock();
  const closing = proxy.close();
  await once(socket, 'end');
  for (let i = 0; i < 10; i++) expect(await new Promise((resolve) => socket.write(SETTINGS, resolve))).toBeFalsy();
  await finish(socket, pass);
  await closing;
});
