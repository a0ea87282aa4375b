import { once } from 'node:events';
import { text } from 'node:stream/consumers';
import v8 from 'node:v8';
import vm from 'node:vm';
import { gzipSync } from 'node:zlib';
import { expect, test } from 'vitest';
import { siteLibrary } from '../../src/library/site-library.ts';
import { closedPort, h2Origin, httpOrigin, httpsOrigin, identity } from '../support/origins.ts';

function siteNetwork(options) {
  const { library, globals } = siteLibrary(options);
  return { ...library, ...globals };
}

const echo = async (req, res) => res.end(`${req.method} ${req.url} ${await text(req)}`);

test.each([httpsOrigin, h2Origin])("fetch, request and forward trust the proxy's roots (%#)", async (origin) => {
  const url = `https://shop.localhost:${await origin(echo)}`;
  const { fetch, request, forward } = siteNetwork({ upstreamCa: identity.cert });
  expect(await (await fetch(`${url}/a?b`, { method: 'POST', body: 'one' })).text()).toBe('POST /a?b one');
  expect(await text(request.put(`${url}/b`).end('two'))).toBe('PUT /b two');
  const front = await httpOrigin((req, res) => forward(req, res, { url }));
  expect(await (await globalThis.fetch(`http://127.0.0.1:${front}/c`)).text()).toBe('GET /c ');
});

test("they go through the proxy's parent, except to loopback, and a call can add options", async () => {
  const parent = await httpOrigin((req, res) => res.end(`parent: ${req.url}`));
  const { fetch, request } = siteNetwork({
    upstreamProxy: `127.0.0.1:${parent}`,
    resolve: { 'other.test': '127.0.0.1' },
  });
  expect(await (await fetch('http://shop.test/a')).text()).toBe('parent: http://shop.test/a');
  expect(await text(request('http://shop.test/b'))).toBe('parent: http://shop.test/b');
  const local = `https://localhost:${await httpsOrigin(echo)}/c`;
  expect(await text(request(local, { insecure: 'localhost' }))).toBe('GET /c ');
});

test('a fetch that fails says why, and what fixes it', async () => {
  const { fetch } = siteNetwork({});
  const untrusted = await fetch(`https://localhost:${await httpsOrigin(echo)}/`).catch((error) => error);
  expect(untrusted).toBeInstanceOf(TypeError);
  expect(untrusted.message).toMatch(/^fetch failed: .*self-signed.*--upstream-ca/);
  await expect(fetch(`http://127.0.0.1:${await closedPort()}/`)).rejects.toMatchObject({
    message: expect.stringContaining('refused the connection'),
    cause: { code: 'ECONNREFUSED' },
  });
});

test('fetch keeps what the standard gives it: redirects, decoding, cookies, forms, Requests and streams', async () => {
  const { fetch } = siteNetwork({});
  const big = 'x'.repeat(3_000_000);
  const port = await httpOrigin((req, res) => {
    if (req.url === '/old') res.writeHead(302, { Location: '/new' }).end();
    else if (req.url !== '/new') echo(req, res);
    else res.writeHead(200, { 'Content-Encoding': 'gzip', 'Set-Cookie': ['a=1', 'b=2'] }).end(gzipSync('moved'));
  });
  const url = `http://127.0.0.1:${port}`;
  const moved = await fetch(`${url}/old`);
  expect([moved.url, moved.headers.getSetCookie(), await moved.text()]).toEqual([
    `${url}/new`,
    ['a=1', 'b=2'],
    'moved',
  ]);
  const form = new FormData();
  form.set('name', 'value');
  expect(await (await fetch(new Request(url, { method: 'POST', body: form }))).text()).toContain('name="name"');
  const streamed = await fetch(url, { method: 'PUT', body: new Blob([big, big]).stream(), duplex: 'half' });
  expect((await streamed.text()).length).toBe('PUT / '.length + 2 * big.length);
});

test('fetch follows a redirect whose body has not ended', async () => {
  const port = await httpOrigin((req, res) =>
    req.url === '/old' ? res.writeHead(302, { Location: '/new' }).write('moved') : res.end('here'),
  );
  expect(await (await siteNetwork({}).fetch(`http://127.0.0.1:${port}/old`)).text()).toBe('here');
});

test('an aborted fetch lets go of its origin', async () => {
  const controller = new AbortController();
  let closed;
  const port = await httpOrigin((_req, res) => {
    closed = once(res, 'close');
    controller.abort();
  });
  const fetched = siteNetwork({}).fetch(`http://127.0.0.1:${port}/`, { signal: controller.signal });
  await expect(fetched).rejects.toMatchObject({ name: 'AbortError' });
  await closed;
});

test('a fetch can still be aborted in its body after a garbage collection', async () => {
  const controller = new AbortController();
  const port = await httpOrigin((_req, res) => res.write('start'));
  const text = (await siteNetwork({}).fetch(`http://127.0.0.1:${port}/`, { signal: controller.signal })).text();
  await new Promise(setImmediate);
  v8.setFlagsFromString('--expose-gc');
  vm.runInNewContext('gc')();
  controller.abort();
  await expect(text).rejects.toMatchObject({ name: 'AbortError' });
});
