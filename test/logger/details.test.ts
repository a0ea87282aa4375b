import { execFile } from 'node:child_process';
import fs from 'node:fs';
import http from 'node:http';
import { promisify } from 'node:util';
import { gzipSync } from 'node:zlib';
import { expect, onTestFinished, test } from 'vitest';
import { WebSocket, WebSocketServer } from 'ws';
import { dial } from '../support/clients.ts';
import { startDaemon } from '../support/daemon.ts';
import { httpOrigin, serve, tempDir } from '../support/origins.ts';
import { copied, inspect, originWith, panel, paths, row, settled, through, useBrowser, useDaemon } from './support.ts';

const open = useBrowser();
const sharedDaemon = useDaemon();
const typed = (type, body, headers = {}) => [200, { 'content-type': type, ...headers }, body];
const shown = (page) => expect.poll(() => panel(page).textContent());

test('the Changes tab says which file changed what, and why a rule did nothing', async () => {
  const html = `<html>${'<p>filler</p>'.repeat(500)}<h1>Top repositories</h1>${'<p>filler</p>'.repeat(500)}</html>`;
  const sites = {
    'default.ts': 'export default (mf) => mf.requestHeaders({ "user-agent": "GoogleBot" })',
    'localhost.ts': 'export default (mf) => [mf.replace("repositories", "suppositories"), mf.replace("absent", "")]',
  };
  const routes = {
    '/page': typed('text/html', gzipSync(html), { 'content-encoding': 'gzip' }),
    '/logo': typed('image/png', 'x'),
  };
  const [daemon, origin] = await Promise.all([sharedDaemon({ sites }), originWith(routes)]);
  await through(daemon, `${origin.url}/page`, { headers: { 'user-agent': 'curl' } });
  await through(daemon, `${origin.url}/logo`);
  const page = await open(daemon);
  await inspect(page, '/page', 'Changes');

  const body = page.getByRole('region', { name: 'Response' }).locator('.diff').first();
  await expect.poll(() => body.locator('del, ins').allTextContents()).toEqual(['repositories', 'suppositories']);
  expect(await body.locator('.tag').allTextContents()).toEqual(['localhost.ts:1 › replace']);
  expect((await body.locator('.added').textContent()).length).toBeLessThan(150);
  const agent = page.getByRole('region', { name: 'Request' }).locator('.added', { hasText: 'GoogleBot' });
  expect(await agent.locator('.tag').textContent()).toBe('default.ts:1 › requestHeaders');
  expect(await page.getByRole('article', { name: 'localhost.ts' }).locator('.noted').textContent()).toMatch(
    /replace.*match/,
  );
  await page.getByRole('tab', { name: 'Before' }).click();
  await page.getByLabel('Find in the body').fill('top REPOS');
  await expect.poll(() => page.locator('.found').allTextContents()).toEqual(['Top repos']);

  await inspect(page, '/logo', 'Changes');
  await shown(page).toContain('image/png is not text');
});

test("the Changes tab names this host's broken file and misnamed ones, and not another host's", async () => {
  const sites = { 'localhost.ts': 'const = ;', 'other.localhost.ts': 'const = ;', 'localhost.ts.txt': '' };
  const [daemon, origin] = await Promise.all([startDaemon({ sites }), originWith()]);
  await through(daemon, `${origin.url}/page`);
  const page = await open(daemon);
  await inspect(page, '/page', 'Changes');
  await shown(page).toMatch(/did not load.*localhost\.ts.*does not load.*Not running: localhost\.ts\.txt\./);
  await shown(page).not.toMatch(/other\.localhost|No site file/);
});

test('bodies are shown decoded, each in the form that suits it', async () => {
  const routes = {
    '/json': typed('application/json', '{"id":12345678901234567891,"tags":["a"]}', {
      'set-cookie': 'theme=dark; HttpOnly',
    }),
    '/sjis': typed('text/html; charset=shift_jis', Buffer.from('3c623e93fa967b3c2f623e', 'hex')),
    '/image': typed('image/svg+xml', '<svg xmlns="http://www.w3.org/2000/svg" width="30" height="20"/>'),
    '/bytes.bin': typed('application/octet-stream', Buffer.from([0, 1, 65, 255])),
    '/bundle': typed('text/javascript', `${'var a=1;'.repeat(500_000)}finale()`),
  };
  const [daemon, origin] = await Promise.all([sharedDaemon(), originWith(routes)]);
  const form = { 'content-type': 'application/x-www-form-urlencoded', cookie: 'a=1; b=2' };
  await through(daemon, `${origin.url}/json?q=caf%C3%A9`, { method: 'POST', headers: form, body: 'name=Ada+L' });
  for (const path of Object.keys(routes).slice(1)) await through(daemon, origin.url + path);
  const page = await open(daemon);

  await inspect(page, '/json?q=caf%C3%A9', 'Request');
  await expect.poll(() => panel(page).locator('dt, dd').allTextContents()).toEqual(['q', 'café', 'name', 'Ada L']);
  await page.keyboard.press('ArrowRight');
  await expect.poll(() => page.locator('.leaf').allTextContents()).toEqual(['id: 12345678901234567891', '0: "a"']);
  await page.keyboard.press('5');
  await expect.poll(() => panel(page).locator('dt').allTextContents()).toEqual(['theme', 'a', 'b']);
  await page.keyboard.press('6');
  await shown(page).toMatch(new RegExp(`Waiting.*:${origin.port}.*HTTP/1.1`));

  await inspect(page, '/sjis', 'Response');
  await shown(page).toContain('<b>日本</b>');
  await page.locator('.t-name').first().waitFor();
  await inspect(page, '/image', 'Response');
  await shown(page).toContain('30 × 20');
  await inspect(page, '/bytes.bin', 'Response');
  await shown(page).toContain('00 01 41 ff');
  const [download] = await Promise.all([page.waitForEvent('download'), page.getByLabel('Download').click()]);
  expect([download.suggestedFilename(), fs.readFileSync(await download.path())]).toEqual([
    'bytes.bin',
    routes['/bytes.bin'][2],
  ]);

  await inspect(page, '/bundle', 'Response');
  await page.getByLabel('Find in the body').fill('finale');
  await page.locator('[data-line="500001"]').getByText('finale').waitFor();
  expect(await page.locator('.line').count()).toBeLessThan(100);
});

test('WebSocket messages appear while the connection is open', async () => {
  const server = http.createServer();
  new WebSocketServer({ server }).on('connection', (socket) =>
    socket.on('message', (data) => socket.send(`{"echo":"${data}"}`)),
  );
  const [daemon, port] = await Promise.all([sharedDaemon(), serve(server)]);
  const client = new WebSocket(`ws://localhost:${port}/live`, {
    createConnection: () => dial(daemon),
    finishRequest: (request) => Object.assign(request, { path: `http://localhost:${port}/live` }).end(),
  });
  onTestFinished(() => client.terminate());
  const page = await open(daemon);
  await inspect(page, '/live', 'Messages');
  await shown(page).toContain('No message yet');
  const messages = () => page.locator('.message .data').allTextContents();
  client.send('one');
  await expect.poll(messages).toEqual(['one', '{"echo":"one"}']);
  client.send('two');
  await expect.poll(messages).toEqual(['one', '{"echo":"one"}', 'two', '{"echo":"two"}']);
  await page.locator('.message').last().click();
  expect(await page.locator('.leaf').textContent()).toBe('echo: "two"');
});

test('server-sent events stay at their newest, also when the window shrinks', async () => {
  let stream: http.ServerResponse;
  const port = await httpOrigin((_req, res) => {
    stream = res.writeHead(200, { 'content-type': 'text/event-stream' });
    for (let step = 1; step <= 2500; step++) stream.write(`event: build\ndata: step ${step}\n\n`);
  });
  const daemon = await sharedDaemon();
  const ended = through(daemon, `http://localhost:${port}/events`);
  const page = await open(daemon);
  await inspect(page, '/events', 'Messages');
  const inView = async (text) => {
    const [row, pane] = [await page.getByText(text, { exact: true }).boundingBox(), await panel(page).boundingBox()];
    return row.y + row.height <= pane.y + pane.height;
  };
  await expect.poll(() => inView('step 2500')).toBe(true);
  await page.setViewportSize({ width: 700, height: 700 });
  stream.end('data: last\n\n');
  await ended;
  await expect.poll(() => inView('last')).toBe(true);
});

test('a request is resent as it was or edited, and its curl command sends the same request', async () => {
  const [daemon, origin] = await Promise.all([sharedDaemon(), originWith()]);
  const headers = { 'X-Note': `it's "$HOME"`, Connection: 'keep-alive' };
  await through(daemon, `${origin.url}/order`, { method: 'POST', headers, body: 'one\r\n`two`' });
  const page = await open(daemon);
  await inspect(page, '/order');

  await promisify(execFile)('sh', ['-c', await copied(page, 'Copy as curl')], {
    cwd: tempDir(),
    env: { PATH: process.env.PATH },
  });
  await page.getByRole('button', { name: 'Resend', exact: true }).click();
  await page.locator(`${row(2)}[aria-selected=true]`).waitFor();
  await settled(daemon, 2);
  const essence = ({ headers: raw, ...rest }) => ({ ...rest, headers: raw.map((text) => text.toLowerCase()).sort() });
  const [first, ...repeats] = origin.seen.map(essence);
  expect(repeats).toEqual([first, first]);

  await page.getByRole('button', { name: 'Edit and resend' }).click();
  const field = (name) => page.getByRole('dialog').getByRole('textbox', { name });
  await field('method').fill('PUT');
  await field('url').fill(`${origin.url}/edited`);
  await field('body').fill('one\nthree');
  await field('headers').fill('no colon');
  await page.getByRole('button', { name: 'Send', exact: true }).click();
  expect(await page.getByRole('alert').textContent()).toContain('Line 1 of the headers');
  await field('headers').fill('X-New: yes');
  await page.getByRole('button', { name: 'Send', exact: true }).click();
  await settled(daemon, 3);
  expect(origin.seen[3]).toMatchObject({ method: 'PUT', url: '/edited', body: Buffer.from('one\r\nthree') });
  expect(origin.seen[3].headers).toContain('X-New');
  await expect.poll(() => paths(page)).toEqual(['/order', '/order', '/edited']);
});

test('a copied site file answers with that response, and only for that request', async () => {
  // biome-ignore lint/suspicious/noTemplateCurlyInString: it must stay text in the site file too
  const text = '`${process.exit(1)}` "\\ \u2028 */ </script>\r\né';
  const routes = {
    '/text': [
      418,
      { 'content-type': 'text/plain', 'content-encoding': 'gzip', 'set-cookie': ['a=1', 'b="2"'] },
      gzipSync(text),
    ],
    '/bytes': [200, {}, Buffer.from([0, 255, 128])],
  };
  const [daemon, origin] = await Promise.all([sharedDaemon(), originWith(routes)]);
  for (const path of ['/text?a="', '/bytes']) await through(daemon, origin.url + path);
  const page = await open(daemon);
  const sites = {};
  for (const [path, name] of [
    ['/text?a="', `localhost@${origin.port}.ts`],
    ['/bytes', 'default.ts'],
  ]) {
    await inspect(page, path);
    sites[name] = await copied(page, 'Copy as a site file');
    expect(sites[name]).toContain(`// Save as sites/localhost@${origin.port}.ts\n`);
  }

  const stub = await startDaemon({ sites });
  const answer = await through(stub, `${origin.url}/text?a="`);
  expect([answer.statusCode, answer.headers['set-cookie'], String(answer.body)]).toEqual([418, ['a=1', 'b="2"'], text]);
  const { body, headers } = await through(stub, `${origin.url}/bytes`);
  expect([body, headers['content-type']]).toEqual([routes['/bytes'][2], undefined]);
  await through(stub, `${origin.url}/other`);
  expect(origin.seen.slice(2).map(({ url }) => url)).toEqual(['/other']);
});

test('hostile traffic stays text in every view', async () => {
  const markup = '"><img src=/trap onerror=window.ran=1><script>window.ran=1</script>';
  const svg = '<svg xmlns="http://www.w3.org/2000/svg" onload="top.ran=1"><image href="/trap"/></svg>';
  const routes = {
    '/html': typed('text/html', `${markup} old`, {
      'x-evil': markup,
      'set-cookie': `${markup}=1`,
      location: 'javascript:ran=1',
    }),
    '/svg': typed('image/svg+xml', svg),
    '/json': typed('application/json', JSON.stringify({ [markup]: { type: 'script', props: { children: 'ran=1' } } })),
  };
  const sites = { 'localhost.ts': `export default (mf) => mf.replace("old", ${JSON.stringify(markup)})` };
  const [daemon, origin] = await Promise.all([sharedDaemon({ sites }), originWith(routes)]);
  const query = `?${markup.replaceAll(' ', '/')}`;
  for (const path of Object.keys(routes))
    await through(daemon, origin.url + path + query, { method: 'POST', headers: { cookie: markup }, body: markup });
  const page = await open(daemon);
  const alarms = [];
  page.on('request', (request) => new URL(request.url()).pathname === '/trap' && alarms.push(request.url()));
  // The policy would hide a slip of the page's own, so its reports count too.
  page.on('console', (message) => message.type() === 'error' && alarms.push(message.text()));

  const tabs = { '/html': ['Headers', 'Request', 'Response', 'Changes', 'Cookies'], '/json': ['Response'] };
  for (const [path, tab] of Object.entries(tabs).flatMap(([each, names]) => names.map((name) => [each, name]))) {
    await inspect(page, path + query, tab);
    await shown(page).toContain('<script>window.ran=1</script>');
    expect(await page.locator('main').locator('script, img, iframe, a').count(), tab).toBe(0);
  }
  await inspect(page, `/svg${query}`, 'Response');
  expect(await panel(page).locator('img').getAttribute('src')).toMatch(/^data:/);
  await shown(page).toContain('×');
  expect([await page.evaluate('window.ran'), alarms]).toEqual([undefined, []]);
  await expect(page.evaluate('document.body.innerHTML = "<b></b>"')).rejects.toThrow(/TrustedHTML/);
});
