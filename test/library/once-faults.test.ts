import { randomBytes } from 'node:crypto';
import { Readable } from 'node:stream';
import { setTimeout as sleep } from 'node:timers/promises';
import { gzipSync } from 'node:zlib';
import { expect, test } from 'vitest';
import { serving, setUp } from '../body/exchange.ts';
import { curl, get, send } from '../support/clients.ts';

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
  await proxy.close();
  const { exit, body } = await asked;
  expect([exit, body.length]).toEqual([0, size]);
});
