import { hostname } from 'node:os';
import { createProxy } from 'mumpsimus';
import { expect, test } from 'vitest';
import { curl } from '../support/clients.ts';
import { httpOrigin } from '../support/origins.ts';
import { startProxy } from '../support/proxy.ts';

const BROWSER = ['-A', 'Mozilla/5.0'];

async function reverse(options = {}) {
  const port = await httpOrigin((_req, res) => res.end('secret'));
  const resolve = { 'api.example.org': '127.0.0.1', '*': '127.0.0.1' };
  const proxy = await startProxy([], { reverse: `http://target.example.net:${port}`, resolve, ...options });
  const toProxy = ['--noproxy', '*', '--connect-to', `::127.0.0.1:${proxy.port}`];
  return (origin, ...flags) => curl(proxy, `${origin}:${proxy.port}/`, ...toProxy, ...flags);
}

test.each([
  ['http://pages.example.com', BROWSER],
  ['http://pages.example.com.', BROWSER],
  ['http://localhost.example.com', BROWSER],
  ['http://a.target.example.net', BROWSER],
  ['https://pages.example.com', [...BROWSER, '--http2']],
  ['https://pages.example.com', ['-A', 'mine', '-H', 'Sec-Fetch-Site: same-origin']],
  ['http://pages.example.com', ['-A', 'mine', '-H', 'Accept-Language: en', '-H', 'Priority: u=4']],
  ['http://pages.example.com', [...BROWSER, '-H', 'Connection: Upgrade', '-H', 'Upgrade: websocket']],
])('a browser at %s with %j is refused, and told of the option', async (origin, flags) => {
  const fetch = await reverse();
  expect(await fetch(origin, ...flags)).toMatchObject({
    status: 403,
    text: expect.stringMatching(/--allow-host \S+\.example\./),
  });
});

test("the target, this machine's names, private names and allowed names are served", async () => {
  const fetch = await reverse({ allowHost: 'tunnel.example.com' });
  const own = ['localhost', 'a.localhost', '127.0.0.1', '[::1]', '192.168.1.5', hostname(), 'laptop.local', 'app.test'];
  for (const host of [...own, 'TARGET.example.net', 'api.example.org', 'a.tunnel.example.com']) {
    expect([host, (await fetch(`http://${host}`, ...BROWSER)).text]).toEqual([host, 'secret']);
  }
});

test('other clients are served under any name', async () => {
  const fetch = await reverse();
  const asNode = ['-A', 'node', '-H', 'Accept-Language: *', '-H', 'Sec-Fetch-Mode: cors'];
  for (const flags of [[], asNode]) expect((await fetch('http://pages.example.com', ...flags)).text).toBe('secret');
});

test('the option is refused without --reverse, or without a host', () => {
  expect(() => createProxy({ allowHost: 'example.com' })).toThrow(/--allow-host.*--reverse URL/);
  expect(() => createProxy({ reverse: 'http://localhost:1', allowHost: 'http://a/' })).toThrow(
    /--allow-host.*not a host/,
  );
});
