import dns from 'node:dns/promises';
import http from 'node:http';
import net from 'node:net';
import { pathToFileURL } from 'node:url';
import { createProxy } from 'mumpsimus';
import { expect, test, vi } from 'vitest';
import { curl } from '../support/clients.ts';
import { closedPort, httpOrigin, httpsOrigin, serve, tempFile } from '../support/origins.ts';
import { startProxy } from '../support/proxy.ts';

const script = (body) => `function FindProxyForURL(url, host) { ${body} }`;
const parent = (name) =>
  httpOrigin((req, res) => res.end(`${name} ${req.url} ${req.headers['proxy-authorization'] ?? ''}`.trim()));

test('each host takes its own way, and loopback goes direct', async () => {
  const [first, second, origin] = [
    await parent('first'),
    await parent('second'),
    await httpOrigin((_req, res) => res.end('direct')),
  ];
  const socks = await startProxy((_req, res) => res.end('socks'));
  let fetched = 0;
  const code = script(`
    if (dnsDomainIs(host, '.corp.test')) return 'PROXY 127.0.0.1:${first}';
    if (shExpMatch(url, 'http://*.socks.test/*')) return 'SOCKS5 127.0.0.1:${socks.port}';
    if (/^\\d/.test(host) && isInNet(host, '10.0.0.0', '255.0.0.0') && myIpAddress()) return 'PROXY 127.0.0.1:${first}';
    return 'PROXY 127.0.0.1:${second}; DIRECT';`);
  const server = await httpOrigin((_req, res) => res.end(code, () => fetched++));
  const proxy = await startProxy([], { upstreamProxy: `pac+http://ann:a%40b@127.0.0.1:${server}/wpad` });
  const get = async (url) => (await curl(proxy, url)).text;
  const login = `Basic ${btoa('ann:a@b')}`;
  expect(await get('http://wiki.corp.test/a')).toBe(`first http://wiki.corp.test/a ${login}`);
  expect(await get('http://10.1.2.3/')).toBe(`first http://10.1.2.3/ ${login}`);
  expect(await get('http://news.test/')).toBe(`second http://news.test/ ${login}`);
  expect(await get('http://a.socks.test/')).toBe('socks');
  expect([await get(`http://localhost:${origin}/`), fetched]).toEqual(['direct', 1]);
});

test('HTTPS is tunnelled through the next proxy of the list when the first is down', async () => {
  const origin = await httpsOrigin((_req, res) => res.end('hello'));
  const asked = [];
  const tunnelling = http.createServer().on('connect', (req, near) => {
    asked.push(req.url);
    near.write('HTTP/1.1 200 OK\r\n\r\n');
    near.pipe(net.connect(origin, '127.0.0.1').on('error', () => {})).pipe(near);
  });
  const code = script(
    `return 'QUIC a:1; PROXY 127.0.0.1:${await closedPort()}; PROXY 127.0.0.1:${await serve(tunnelling)}';`,
  );
  const proxy = await startProxy([], { upstreamProxy: tempFile('proxy.pac', `\uFEFF${code}\r\n`), insecure: '*' });
  expect([(await curl(proxy, 'https://shop.test/')).text, asked]).toEqual(['hello', ['shop.test:443']]);
});

test.each([
  ['reaches for Node', "return this.constructor.constructor('return process')().exit();", /process/],
  ["reaches for a function's maker", "return dnsDomainIs.constructor('return require')()('fs');", /require/],
  ['never ends', 'for (;;) {}', /interrupted/],
  ['takes all memory', 'for (var all = []; ; ) all.push(new ArrayBuffer(1e7));', /memory/],
  ['is no JavaScript', 'return {{;', /expect|invalid/i],
  ['names no proxy', "return 'SOMEWHERE else';", /SOMEWHERE/],
])('a file that %s fails the request with the cause', async (_title, body, cause) => {
  const proxy = await startProxy([], { upstreamProxy: `pac+${pathToFileURL(tempFile('rules.js', script(body)))}` });
  const { status, text } = await curl(proxy, 'http://shop.test/');
  expect([status, text]).toEqual([502, expect.stringMatching(/PAC file .*rules\.js/)]);
  expect(text).toMatch(cause);
});

test('a file that cannot be fetched is warned of, and tried again later', async () => {
  const warn = vi.spyOn(process, 'emitWarning').mockImplementation(() => {});
  let code = '<html>Log in to our Wi-Fi';
  const server = await httpOrigin((_req, res) => res.end(code));
  const proxy = await startProxy([], { upstreamProxy: `http://127.0.0.1:${server}/proxy.pac` });
  const url = `http://shop.test:${await httpOrigin((_req, res) => res.setHeader('Connection', 'close').end('direct'))}/`;
  vi.spyOn(dns, 'lookup').mockResolvedValue([{ address: '127.0.0.1', family: 4 }]);
  expect((await curl(proxy, url)).text).toBe('direct');
  expect(warn.mock.calls.map(([message]) => message)).toEqual([expect.stringContaining('requests go direct')]);
  code = script(`return 'PROXY 127.0.0.1:${await parent('parent')}';`);
  const now = Date.now() + 11_000;
  vi.spyOn(Date, 'now').mockReturnValue(now);
  expect((await curl(proxy, url)).text).toBe(`parent ${url}`);
});

test('lookups work wherever the script makes them', async () => {
  vi.spyOn(dns, 'lookup').mockImplementation(async (name) => [
    { address: name === 'wiki.test' ? '10.1.1.1' : '127.0.0.1', family: 4 },
  ]);
  const [inner, outer] = [await parent('inner'), await parent('outer')];
  const code = `var FindProxyForURL = (function (networks) {
    return (url, host) => 'PROXY 127.0.0.1:' + (networks.some((each) => isInNet(dnsResolve(host).trim(), each, '255.0.0.0')) ? ${inner} : ${outer});
  })(['11.0.0.0', '10.0.0.0']);`;
  const proxy = await startProxy([], { upstreamProxy: tempFile('wpad.dat', code) });
  const replies = await Promise.all(['wiki', 'news'].map((name) => curl(proxy, `http://${name}.test/`)));
  expect(replies.map(({ text }) => text)).toEqual(['inner http://wiki.test/', 'outer http://news.test/']);
});

test('a host in NO_PROXY goes direct, even when the file fails', async () => {
  vi.stubEnv('no_proxy', 'shop.test');
  vi.spyOn(dns, 'lookup').mockResolvedValue([{ address: '127.0.0.1', family: 4 }]);
  const proxy = await startProxy([], { upstreamProxy: tempFile('proxy.pac', script('return {{;')) });
  const port = await httpOrigin((_req, res) => res.end('direct'));
  expect((await curl(proxy, `http://shop.test:${port}/`)).text).toBe('direct');
  expect((await curl(proxy, `http://news.test:${port}/`)).status).toBe(502);
});

test('a path that holds no file is refused at the start', () => {
  expect(() => createProxy({ upstreamProxy: './missing.pac' })).toThrow(/no PAC file at \.\/missing\.pac/);
});
