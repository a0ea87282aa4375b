import { once } from 'node:events';
import http from 'node:http';
import { expect, onTestFinished, test } from 'vitest';
import { curl, get, tunnel, watch } from '../support/clients.ts';
import { startDaemon } from '../support/daemon.ts';
import { httpOrigin } from '../support/origins.ts';
import { finished, startProxy } from '../support/proxy.ts';

test("a tunnel to the proxy's own port gives its own page, in the clear and in TLS, and nothing else", async () => {
  const proxy = await startProxy();
  for (const scheme of ['http', 'https']) {
    expect((await curl(proxy, `${scheme}://localhost:${proxy.port}/`, '-p')).text).toContain('This is a Mumpsimus');
  }
  await watch(await tunnel(proxy, `127.0.0.1:${proxy.port}`)).send('\0no HTTP\r\n').closed;
  expect((await finished(proxy)).error.code).toBe('LOOP');
  expect(proxy.status().pool.opened).toBe(0);
});

test("a tunnel to the proxy's own port serves as the proxy", async () => {
  const proxy = await startProxy();
  const port = await httpOrigin((_req, res) => res.end('origin'));
  await watch(await tunnel(proxy, `127.0.0.1:${proxy.port}`))
    .send(get(port))
    .until(/origin$/);
  expect((await finished(proxy)).kind).toBe('http');
});

test("a server on another loopback address may have the proxy's port", async () => {
  const proxy = await startProxy();
  const origin = http.createServer((_req, res) => res.end('origin')).listen(proxy.port, '::1');
  onTestFinished(() => void origin.close());
  await once(origin, 'listening');
  expect((await curl(proxy, `http://[::1]:${proxy.port}/`)).text).toBe('origin');
});

test("a loop through the IPv6 spelling of the proxy's address is refused", async () => {
  const proxy = await startProxy([], { resolve: { 'shop.test': '::ffff:127.0.0.1' } });
  expect((await curl(proxy, `http://shop.test:${proxy.port}/`)).status).toBe(508);
});

test("a tunnel to the web logger's port is neither scripted nor recorded, and still needs the token", async () => {
  const daemon = await startDaemon({ sites: { 'default.js': "export default (req, res) => res.end('scripted')" } });
  const url = `${daemon.loggerUrl}/api/exchanges`;
  expect((await curl(daemon, url, '-p')).status).toBe(401);
  await watch(await tunnel(daemon, `127.0.0.1:${daemon.loggerPort}`)).send('\0no HTTP\r\n').closed;
  const { text } = await curl(daemon, url, '-p', '-H', `Authorization: Bearer ${daemon.token}`);
  expect(JSON.parse(text).exchanges).toEqual([]);
});
