import { execFile } from 'node:child_process';
import fs from 'node:fs';
import { json } from 'node:stream/consumers';
import { promisify } from 'node:util';
import { createProxy } from 'mumpsimus';
import { expect, test } from 'vitest';
import { openPage } from '../support/browser.ts';
import { curl, get, send } from '../support/clients.ts';
import { needs } from '../support/needs.ts';
import { closedPort, h2Origin, httpOrigin, httpsOrigin, identity, tempDir } from '../support/origins.ts';
import { startProxy } from '../support/proxy.ts';

const origin = (req, res) => res.end(`origin ${req.headers['x-mark'] ?? ''}`.trim());

async function setUp() {
  const [proxy, port] = [await startProxy(), await httpOrigin(origin)];
  return {
    proxy,
    port,
    ask: async (path, ...flags) => (await curl(proxy, `http://localhost:${port}${path}`, ...flags)).text,
  };
}

test('on matches by method and by path, with params or a RegExp, until off', async () => {
  const { proxy, ask } = await setUp();
  const user = (req, res) => res.end(`user ${req.params.id}`);
  proxy
    .on('get', '/users/:id', user)
    .on('*', /^\/v(?<version>\d)\//g, (req, res) => res.end(`${req.method} v${req.params.version}`));
  expect([
    await ask('/users/a%20b?q'),
    await ask('/users/%zz'),
    await ask('/users/1', '-d', ''),
    await ask('/v2/a', '-X', 'PUT'),
    await ask('/v2/a'),
  ]).toEqual(['user a b', 'user %zz', 'origin', 'PUT v2', 'GET v2']);
  proxy.off('GET', '/users/:id', user);
  expect([await ask('/users/1'), await ask('/v2/a')]).toEqual(['origin', 'GET v2']);
  proxy.off();
  expect(await ask('/v2/a')).toBe('origin');
});

test('a handler without next lets the request go on when it is done, and one with next decides itself', async () => {
  const { proxy, ask } = await setUp();
  proxy.on('*', /.*/, async (req) => {
    await new Promise(setImmediate);
    req.headers['x-mark'] = 'marked';
  });
  proxy.on('GET', '/later', (_req, res, _next) => void setImmediate(() => res.end('later')));
  expect([await ask('/'), await ask('/later')]).toEqual(['origin marked', 'later']);
});

test('each once takes one request, in order, and resolves when it has been answered', async () => {
  const { proxy, ask } = await setUp();
  const [first, second] = [proxy.once('GET', '/a', (_req, res) => res.end('first')), proxy.once('GET', '/a')];
  let waiting = true;
  const recordedByThen = second
    .then(() => proxy.traffic.list().map(({ state }) => state))
    .finally(() => (waiting = false));
  expect(await ask('/a')).toBe('first');
  await first;
  expect(waiting).toBe(true);
  expect(await ask('/a')).toBe('origin');
  expect(await recordedByThen).toEqual(['done', 'done']);
});

test.each([
  ['in the handler', () => expect(1).toBe(2)],
  ['after an await', async () => expect(await 1).toBe(2)],
  ['in a listener on res', (_req, res) => res.on('body', () => expect(1).toBe(2))],
  ['in a listener on req', (req, _res, _next) => req.resume().on('end', () => expect(1).toBe(2))],
])('an assertion that fails %s rejects the promise of once', async (_title, handler) => {
  const { proxy, ask } = await setUp();
  const answered = proxy.once('GET', '/', handler);
  await ask('/');
  await expect(answered).rejects.toMatchObject({ name: 'AssertionError' });
});

test('once rejects, naming its route, when the origin fails, the route is removed, or the proxy closes', async () => {
  const { proxy } = await setUp();
  const [failing, removed, waiting, busy] = ['/failing', '/removed', '/waiting', '/busy'].map((path) =>
    proxy.once('GET', path, path === '/busy' ? (_req, res, _next) => res.write('begun') : undefined),
  );
  await curl(proxy, `http://localhost:${await closedPort()}/failing`);
  await expect(failing).rejects.toThrow(/GET \/failing.*refused/);
  proxy.off('GET', '/removed');
  await expect(removed).rejects.toThrow('GET /removed');
  await send(proxy, get(1, '/busy')).until(/begun/);
  await proxy.close();
  await expect(waiting).rejects.toThrow(/closed.*GET \/waiting/);
  await expect(busy).rejects.toThrow(/closed.*GET \/busy/);
});

test('several proxies live in one process, each with its own CA, routes and traffic', async () => {
  const [one, two] = [await startProxy((_req, res) => res.writeHead(503).end()), await startProxy()];
  const url = `https://localhost:${await httpsOrigin(origin)}/`;
  expect([(await curl(one, url)).status, (await curl(two, url)).status]).toEqual([503, 200]);
  expect([one.traffic.list('status:5xx').length, two.traffic.list('status:5xx').length, one.ca === two.ca]).toEqual([
    1,
    0,
    false,
  ]);
  await one.close();
  expect((await curl(two, url)).status).toBe(200);
});

test('a port in use, and asking too early, are clear errors', async () => {
  const proxy = createProxy();
  expect(() => proxy.url).toThrow(/listen\(\)/);
  await expect(proxy.listen((await startProxy()).port)).rejects.toMatchObject({ code: 'EADDRINUSE' });
  expect(() => proxy.use('text')).toThrow(/middleware/);
  expect(() => proxy.on('GET', 'users', () => {})).toThrow(/starts with "\/"/);
});

test('a program ends by itself after close(), with exchanges open, and has left no file and no handler', async () => {
  needs('curl');
  const endless = (req, res) => (req.url === '/open' ? res.write('begun') : res.end());
  const urls = [`https://localhost:${await h2Origin(endless)}`, `https://localhost:${await httpsOrigin(endless)}`];
  const program = `
    import { spawn } from 'node:child_process';
    import { once } from 'node:events';
    import { createProxy, delay, request, when } from ${JSON.stringify(new URL('../../dist/index.js', import.meta.url))};
    const [upstreamCa, ...urls] = process.argv.slice(1);
    const proxy = await createProxy({ upstreamCa }).use(when('path:/delayed', delay(600000))).listen();
    const curl = (url, flag) => spawn('curl', ['-skN', flag, '--noproxy', '', '-x', proxy.url, url]);
    for (const url of urls) {
      await once(request(url, { upstreamCa }).resume(), 'end');
      for (const flag of ['--http1.1', '--http2']) {
        curl(url + '/delayed', flag);
        await once(curl(url, flag), 'close');
        await once(curl(url + '/open', flag).stdout, 'data');
      }
    }
    await proxy.close();
    console.log(['uncaughtException', 'unhandledRejection', 'SIGINT'].map((name) => process.listenerCount(name)).join());`;
  const home = tempDir();
  const options = { cwd: home, env: { PATH: process.env.PATH, HOME: home }, timeout: 25_000 };
  const { stdout } = await promisify(execFile)(
    process.execPath,
    ['--input-type=module', '-e', program, '--', identity.cert, ...urls],
    options,
  );
  expect([stdout, fs.readdirSync(home)]).toEqual(['0,0,0\n', []]);
});

test('a browser test stubs an API through once', async () => {
  const shop = `<button onclick="fetch('/v1/orders', { method: 'POST', body: '{&quot;item&quot;:&quot;tea&quot;}' })
    .then((reply) => reply.json()).then(({ id }) => document.body.append('Order ' + id))">Buy</button>`;
  const port = await httpsOrigin((_req, res) => res.setHeader('Content-Type', 'text/html').end(shop));
  const proxy = await startProxy();
  const page = await openPage(proxy);
  await page.goto(`https://shop.localhost:${port}/`);
  const ordered = proxy.once('POST', '/v1/orders', async (req, res) => {
    expect(await json(req)).toEqual({ item: 'tea' });
    res.setHeader('Content-Type', 'application/json').end('{"id":42}');
  });
  await page.getByRole('button', { name: 'Buy' }).click();
  await ordered;
  await page.getByText('Order 42').waitFor();
});
