import { once } from 'node:events';
import { Duplex } from 'node:stream';
import tls from 'node:tls';
import { expect, test } from 'vitest';
import { tunnel, watch } from '../support/clients.ts';
import { holdClock } from '../support/clock.ts';
import { startProxy } from '../support/proxy.ts';

const CLIENT = { servername: 'localhost', ALPNProtocols: ['h2'] };

/** Sends a hello and gets its answer. The result leaves without an alert. */
async function beginHandshake(proxy, options = {}) {
  const client = watch(await tunnel(proxy, 'localhost:1'));
  const wire = new Duplex({ read() {}, write: (hello) => client.socket.write(hello) });
  tls.connect({ socket: wire, ...CLIENT, ...options });
  await client.until(/./s);
  return async () => {
    client.socket.end();
    await client.closed;
    await new Promise(setImmediate);
  };
}

const failures = (proxy) => proxy.traffic.list().map(({ error }) => error?.code);

test("a trusting client's spare connections are no failure, but another program's is", async () => {
  holdClock();
  const proxy = await startProxy();
  const [early, late] = [await beginHandshake(proxy), await beginHandshake(proxy)];
  await early();
  const used = tls.connect({ socket: await tunnel(proxy, 'localhost:1'), ca: proxy.ca, ...CLIENT });
  await once(
    used.on('error', () => {}),
    'data',
  );
  await late();
  expect(failures(proxy)).toEqual([]);
  await (await beginHandshake(proxy, { ciphers: 'TLS_AES_128_GCM_SHA256' }))();
  await expect.poll(() => failures(proxy)).toEqual(['CLIENT_REJECTED_CERTIFICATE']);
});

test('a client that leaves all its handshakes is told once to trust the CA', async () => {
  holdClock();
  const proxy = await startProxy();
  for (const leave of [await beginHandshake(proxy), await beginHandshake(proxy)]) await leave();
  await expect.poll(() => failures(proxy)).toEqual(['CLIENT_REJECTED_CERTIFICATE']);
});
