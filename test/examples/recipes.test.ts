// Each example of docs/recipes.md and docs/mocks.md, taken from its page and run as a site file.
import { execFile } from 'node:child_process';
import { createHash } from 'node:crypto';
import { once } from 'node:events';
import fs from 'node:fs';
import path from 'node:path';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';
import OpenAI from 'openai';
import { fetch, ProxyAgent } from 'undici';
import { expect, onTestFinished, test, vi } from 'vitest';
import { WebSocket } from 'ws';
import { fetchVia, serving, setUp } from '../body/exchange.ts';
import { headlessPath, openPage, QUICK_FLAGS } from '../support/browser.ts';
import { tunnel } from '../support/clients.ts';
import { startDaemon } from '../support/daemon.ts';
import { closedPort, httpOrigin, tempDir } from '../support/origins.ts';
import { startProxy } from '../support/proxy.ts';

const ROOT = path.join(import.meta.dirname, '../..');
const EXAMPLES = ['recipes', 'mocks'].flatMap((page) => {
  const text = fs.readFileSync(path.join(ROOT, `docs/${page}.md`), 'utf8');
  return Array.from(text.matchAll(/^```(ts|coffee)\n(.*?)^```/gms), ([, extension, code]) => ({ extension, code }));
});
const tested = new Set();

/** The first example that holds `words`. */
function find(words) {
  const found = EXAMPLES.find(({ code }) => code.includes(words));
  tested.add(found);
  return found;
}

/** A folder with these files, and the project's packages. */
function folderWith(files) {
  const dir = tempDir();
  fs.symlinkSync(path.join(ROOT, 'node_modules'), path.join(dir, 'node_modules'), 'junction');
  for (const [name, text] of Object.entries(files)) {
    fs.mkdirSync(path.dirname(path.join(dir, name)), { recursive: true });
    fs.writeFileSync(path.join(dir, name), text);
  }
  return dir;
}

/** `check` gets `start(origin's handler, more files, options)`, which gives what `setUp` does. */
function recipe(words, check) {
  const { extension, code } = find(words);
  const start = (handler?, files = {}, options = {}) =>
    setUp([], handler, { sites: folderWith({ [`default.${extension}`]: code, ...files }), ...options });
  test(words, () => check(start, code));
}

const json = (method, value) => ({
  method,
  headers: { 'content-type': 'application/json' },
  body: JSON.stringify(value),
});
const echo = (req, res) => res.end(`${req.headers.authorization} ${req.headers['user-agent']}`);

recipe('inject({ style', async (start) => {
  const { text } = await (await start(serving('text/html', '<html><head></head><body>Free'))).ask();
  expect(text).toMatch(/<style>\.ad.*Pro/);
});

/** A site whose worker keeps the page and its script, and checks the script's hash. */
function offlineApp() {
  const script = "document.title = 'Free, debug:!1'";
  const integrity = `sha256-${createHash('sha256').update(script).digest('base64')}`;
  const worker = `'use strict';
    const files = ['/', new Request('/app.js', { integrity: '${integrity}' })];
    oninstall = (event) => event.waitUntil(caches.open('app').then((cache) => cache.addAll(files)));
    onactivate = (event) => event.waitUntil(clients.claim());
    onfetch = (event) => event.respondWith(caches.match(event.request).then((kept) => kept ?? fetch(event.request)));`;
  const page = `<script src="/app.js" integrity="${integrity}"></script><p>Free</p>
    <script>navigator.serviceWorker.register('/worker.js')</script>`;
  const files = { '/app.js': script, '/worker.js': worker };
  return (req, res) => serving(files[req.url] ? 'text/javascript' : 'text/html', files[req.url] ?? page)(req, res);
}

async function visitUntilControlled(proxy, base) {
  const page = await openPage(proxy);
  await page.goto(`${base}/#/cart`);
  await page.waitForFunction('navigator.serviceWorker.controller');
  return page;
}

recipe('dropIntegrity()', async (start) => {
  const { proxy, base } = await start(offlineApp());
  const page = await visitUntilControlled(proxy, base);
  await page.reload();
  expect(await page.title()).toBe('Free, debug:!0');
});

const leaving = find('noServiceWorker()');
test('noServiceWorker() frees a page whose worker hides a rule, of which the record warns', async () => {
  const daemon = await startDaemon({ sites: { 'localhost.js': 'export default (m) => m.noCache();' } });
  const page = await visitUntilControlled(daemon, `http://localhost:${await httpOrigin(offlineApp())}`);
  const [{ id }] = (await (await daemon.api('exchanges?filter=path:/worker.js')).json()).exchanges;
  expect(await (await daemon.api(`exchanges/${id}`)).text()).toContain('Add noServiceWorker()');
  await page.evaluate("localStorage.kept = 'yes'");
  daemon.write('localhost.js', leaving.code.replace("'Pro'", "'Pro', 'type:html'"));
  await page.reload();
  await page.getByText('Pro').waitFor();
  expect(await page.evaluate('[localStorage.kept, location.hash]')).toEqual(['yes', '#/cart']);
});

recipe('toUpperCase', async (start) => {
  const { ask } = await start(serving('text/html', 'page'));
  expect([(await ask('/about')).text, (await ask('/')).text]).toEqual(['PAGE', 'page']);
});

recipe("plan: 'pro'", async (start) => {
  const { ask } = await start(serving('application/json', '{"id":1,"plan":"free"}'));
  expect((await ask('/api/account')).text).toBe('{"id":1,"plan":"pro"}');
});

recipe('graphql:GetMe', async (start) => {
  const { ask } = await start(serving('application/json', '{"data":{"cart":{"total":9}}}'));
  const query = async (name) => (await ask('/graphql', json('POST', { query: `query ${name} { a }` }))).text;
  expect([await query('GetMe'), await query('GetCart')]).toEqual([
    '{"data":{"me":{"name":"Ann"}}}',
    '{"data":{"cart":{"total":0}}}',
  ]);
});

recipe('SPRING25', async (start) => {
  const { ask } = await start();
  expect([(await ask('/', json('POST', 'SPRING25'))).status, (await ask('/', json('POST', 'other'))).status]).toEqual([
    422, 200,
  ]);
});

recipe('replaceRequest', async (start) => {
  const form = { method: 'POST', headers: { 'content-type': 'application/x-www-form-urlencoded' }, body: 'plan=free' };
  expect(String((await (await start()).ask('/signup', form)).sent.body)).toBe('plan=pro');
});

recipe('Bearer test', async (start) => {
  const { proxy, port } = await start(
    echo,
    {},
    { resolve: { 'example.com': '127.0.0.1', 'www.example.com': '127.0.0.1' } },
  );
  const gets = async (host, route) => (await fetchVia(proxy, `http://${host}:${port}${route}`)).text.includes('Bearer');
  const asked = [
    gets('example.com', '/admin/a'),
    gets('www.example.com', '/admin/a'),
    gets('example.com', '/a/admin/'),
  ];
  expect(await Promise.all(asked)).toEqual([true, false, false]);
});

recipe('Hello, ', async (start) => {
  const { ask } = await start();
  const headers = { origin: 'http://localhost:5173', 'access-control-request-method': 'POST' };
  expect((await ask('/api/greet', { method: 'OPTIONS', headers })).status).toBe(204);
  expect((await ask('/api/greet', json('POST', { name: 'Ann' }))).text).toBe('Hello, Ann');
});

recipe('respond(401)', async (start) => {
  const { ask } = await start();
  const got = [(await ask('/api/me')).status, (await ask('/api/refresh')).text, (await ask('/api/me')).text];
  expect(got).toEqual([401, '{"token":"fresh"}', 'origin']);
});

recipe('OpenAPIBackend', async (start) => {
  const responses = { 201: { description: 'a pet', content: { 'application/json': { example: { name: 'Rex' } } } } };
  const parameters = [{ name: 'id', in: 'path', required: true, schema: { type: 'integer' } }];
  const paths = { '/pets/{id}': { get: { operationId: 'getPet', parameters, responses } } };
  const definition = { openapi: '3.0.0', info: { title: 'Pets', version: '1' }, paths };
  const { ask } = await start(undefined, { 'openapi.yaml': JSON.stringify(definition) });
  expect(await ask('/pets/7?full=1')).toMatchObject({ status: 201, text: '{"name":"Rex"}' });
  expect((await ask('/other')).text).toBe('origin');
});

recipe('express()', async (start) => {
  const { ask } = await start();
  expect([(await ask('/api/users/7')).text, (await ask('/other')).text]).toEqual(['{"id":"7"}', 'origin']);
});

recipe('webSocket(', async (start) => {
  const { proxy, port } = await start();
  const connection = await tunnel(proxy, `localhost:${port}`);
  const socket = new WebSocket(`ws://localhost:${port}/live`, { createConnection: () => connection });
  onTestFinished(() => socket.terminate());
  await once(socket, 'open');
  socket.send('ping');
  expect(String((await once(socket, 'message'))[0])).toBe('got ping');
});

recipe('[DONE]', async (start) => {
  const { proxy, base } = await start();
  const dispatcher = new ProxyAgent(proxy.url);
  const client = new OpenAI({ apiKey: 'none', baseURL: `${base}/v1`, fetch, fetchOptions: { dispatcher } });
  const words = [];
  for await (const chunk of await client.chat.completions.create({ model: 'any', messages: [], stream: true })) {
    words.push(chunk.choices[0].delta.content);
  }
  expect(words).toEqual(['Hello', ' from', ' a mock']);
});

recipe("mapRemote('http://localhost:5173'", async (start, code) => {
  const port = await httpOrigin(serving('text/plain', 'dev'));
  const { ask } = await start(undefined, { 'default.ts': code.replace('5173', port) });
  expect([(await ask('/')).text, (await ask('/api/a')).text]).toEqual(['dev', 'origin']);
});

recipe('mapLocal', async (start) => {
  const { ask } = await start(undefined, { 'build/app.js': 'local' });
  const { text, headers } = await ask('/assets/app.js', { headers: { origin: 'https://news.example' } });
  expect([text, headers['access-control-allow-origin']]).toEqual(['local', 'https://news.example']);
});

recipe('slow-3g', async (start) => {
  const { ask } = await start();
  const before = performance.now();
  await ask();
  expect(performance.now() - before).toBeGreaterThan(1990);
});

recipe('rate: 0.2', async (start) => {
  const { ask } = await start();
  const statusAt = async (chance) => {
    vi.spyOn(Math, 'random').mockReturnValue(chance);
    return (await ask('/api/a')).status;
  };
  expect([await statusAt(0.19), await statusAt(0.2)]).toEqual([503, 200]);
});

recipe('after: 1024', async (start) => {
  await expect((await start(serving('text/plain', 'x'.repeat(2000)))).ask('/downloads/a')).rejects.toThrow('aborted');
});

const pausing = find('breakpoint(');
test('breakpoint() pauses a checkout', async () => {
  const daemon = await startDaemon({ sites: { 'default.ts': pausing.code } });
  fetchVia(daemon, `http://localhost:${await closedPort()}/checkout`, { method: 'POST' }).catch(() => {});
  await expect.poll(async () => (await (await daemon.api('status')).json()).paused).toHaveLength(1);
});

recipe('Mf.user_agent', async (start) => {
  expect((await (await start(echo)).ask('/news')).text).toContain('Googlebot');
});

recipe("state: 'running'", async (start) => {
  const { ask } = await start();
  const state = async () => JSON.parse((await ask('/job')).text).state;
  expect([await state(), await state(), await state()]).toEqual(['running', 'running', 'done']);
});

const crud = find('const todos');
test('in Chromium, a Preact app runs with no backend: a login that expires, CRUD, a stream and a WebSocket', async () => {
  const app = `import { h, render } from './preact.js';
    const api = 'https://api.shop.localhost';
    const state = { todos: [], events: '', live: '', token: 'old' };
    const show = (changes) => render(h('main', null,
      h('input'), h('button', { onClick: () => change('POST', '', { title: document.querySelector('input').value }) }, 'Add'),
      Object.assign(state, changes).todos.map(({ id, title }) => h('li', null, title,
        h('button', { onClick: () => change('PUT', '/' + id, { title: title + '!' }) }, 'Stress'),
        h('button', { onClick: () => change('DELETE', '/' + id) }, 'Delete'))),
      h('p', null, [state.token, state.events, state.live].join())), document.body);
    async function call(method, path, value) {
      const headers = { 'content-type': 'application/json', authorization: state.token };
      const response = await fetch(api + path, { method, headers, body: JSON.stringify(value) });
      if (response.status !== 401) return response;
      show(await (await call('POST', '/refresh')).json());
      return call(method, path, value);
    }
    const load = async () => show({ todos: await (await call('GET', '/todos')).json() });
    const change = (method, path, value) => call(method, '/todos' + path, value).then(load);
    await load();
    const events = new EventSource(api + '/events');
    events.onmessage = ({ data }) => (data === 'end' ? events.close() : show({ events: state.events + data }));
    const socket = new WebSocket('wss://api.shop.localhost/live');
    Object.assign(socket, { onopen: () => socket.send('hi'), onmessage: ({ data }) => show({ live: data }) });`;
  const sites = folderWith({
    'app/index.html': '<!doctype html><body><script type="module" src="main.js"></script>',
    'app/main.js': app,
    'app/preact.js': fs.readFileSync(fileURLToPath(import.meta.resolve('preact'))),
    'www.shop.localhost.js': "export default (m) => m.mapLocal('./app');",
    'api.shop.localhost.js': `export default (m) => [
      m.times(1, m.respond(401), 'path:=/todos'),
      m.respond({ json: { token: 'fresh' } }, 'path:=/refresh'),
      m.respond(async function* () { for (const word of ['a', 'b', 'end']) yield 'data: ' + word + '\\n\\n'; }, 'path:=/events'),
      m.webSocket((socket) => socket.on('message', (data) => socket.send('got ' + data))),
    ];`,
    'api.shop.localhost.ts': crud.code,
  });
  const proxy = await startProxy([(_req, res) => res.writeHead(502).end()], { sites });
  const page = await openPage(proxy);
  await page.goto('https://www.shop.localhost/');
  await page.getByText('fresh,ab,got hi').waitFor();
  await page.fill('input', 'tea');
  await page.getByText('Add').click();
  await page.getByText('Stress').click();
  await page.getByText('tea!').waitFor();
  await page.reload();
  await page.getByText('Delete').click();
  await page.locator('li').waitFor({ state: 'detached' });
  expect((await fetchVia(proxy, 'http://api.shop.localhost/todos/none')).status).toBe(404);
  expect(proxy.traffic.list('host:api.shop.localhost status:5xx')).toEqual([]);
});

const fixture = find('base.extend');
test('the Playwright fixture mocks a page', async () => {
  const dir = tempDir();
  fs.mkdirSync(path.join(dir, 'node_modules'));
  fs.symlinkSync(ROOT, path.join(dir, 'node_modules/mumpsimus'), 'junction');
  fs.symlinkSync(path.join(ROOT, 'node_modules/@playwright'), path.join(dir, 'node_modules/@playwright'), 'junction');
  const spec = `${fixture.code}
    import { respond } from 'mumpsimus';
    test.use({ launchOptions: { executablePath: ${JSON.stringify(headlessPath())}, args: [...${JSON.stringify(QUICK_FLAGS)}, '--host-resolver-rules=MAP * ~NOTFOUND,EXCLUDE 127.0.0.1'] } });
    test('mocked', async ({ page, mocks }) => {
      mocks.use(respond('<title>Mock</title>'));
      await page.goto('https://shop.localhost/');
      await test.expect(page).toHaveTitle('Mock');
    });`;
  fs.writeFileSync(path.join(dir, 'a.spec.mts'), spec);
  // Playwright would compile the proxy too, since the link leads out of node_modules.
  fs.writeFileSync(path.join(dir, 'playwright.config.mjs'), "export default { build: { external: ['**/dist/**'] } };");
  const cli = path.join(ROOT, 'node_modules/@playwright/test/cli.js');
  const { stdout } = await promisify(execFile)(process.execPath, [cli, 'test'], {
    cwd: dir,
    env: { ...process.env, HOME: dir },
  });
  expect(stdout).toContain('1 passed');
}, 60_000);

test('every example has a test', () => {
  expect(EXAMPLES.filter((example) => !tested.has(example))).toEqual([]);
});
