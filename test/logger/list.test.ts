import fs from 'node:fs';
import type { ServerResponse } from 'node:http';
import { gzipSync } from 'node:zlib';
import { har as validateHar } from 'har-validator';
import { expect, test } from 'vitest';
import { launch, startDaemon } from '../support/daemon.ts';
import { closedPort, httpOrigin, tempFile } from '../support/origins.ts';
import { harOf, inspect, originWith, panel, paths, row, settled, through, useBrowser, useDaemon } from './support.ts';

const open = useBrowser();
const sharedDaemon = useDaemon();

const fill = (daemon, from, count) => {
  const entries = Array.from({ length: count }, (_, i) => ({ url: `http://shop.localhost/${from + i}` }));
  return daemon.api('har', { method: 'POST', body: harOf(entries) });
};

test('the page asks for its token, takes it out of the address, and keeps it', async () => {
  const daemon = await startDaemon();
  const page = await open(daemon, '/');
  const asked = [];
  page.on('request', (request) => asked.push(request.url())).on('websocket', (socket) => asked.push(socket.url()));
  await page.getByText('logger.token').waitFor();
  await page.getByLabel('Token or link').fill('wrong');
  await page.keyboard.press('Enter');
  await page.getByText('is not the one of the Mumpsimus that is running').waitFor();

  await page.goto(`${daemon.loggerUrl}/#token=${daemon.token}`);
  await page.getByText('No traffic yet').waitFor();
  expect(page.url()).toBe(`${daemon.loggerUrl}/`);
  await page.reload();
  await page.getByText('mumpsimus browser').waitFor();
  expect(asked.filter((url) => url.includes(daemon.token) || new URL(url).port !== String(daemon.loggerPort))).toEqual(
    [],
  );
});

test('exchanges appear as they start, and the list sorts, pauses and clears', async () => {
  let slow: ServerResponse;
  const port = await httpOrigin((req, res) => {
    if (req.url === '/slow') slow = res;
    else res.end('x'.repeat(req.url.length));
  });
  const daemon = await sharedDaemon();
  const page = await open(daemon);
  const answered = through(daemon, `http://localhost:${port}/slow`);
  await page.getByRole('img', { name: 'Still open' }).waitFor();
  await expect.poll(() => slow).toBeDefined();
  slow.writeHead(201, { 'content-type': 'application/json' }).end('[1,2]');
  await answered;
  await expect
    .poll(() => page.locator(`${row(1)} td`).allTextContents())
    .toEqual([
      '',
      '201',
      'GET',
      `localhost:${port}`,
      '/slow',
      expect.any(String),
      'json',
      '5 B',
      expect.stringMatching(/s$/),
      expect.stringMatching(/:\d\d$/),
      '',
    ]);

  await through(daemon, `http://localhost:${port}/a`);
  await through(daemon, `http://localhost:${await closedPort()}/refused`);
  await page.getByRole('img', { name: 'Failed' }).waitFor();
  for (const order of [
    ['/a', '/refused', '/slow'],
    ['/slow', '/refused', '/a'],
    ['/slow', '/a', '/refused'],
  ]) {
    await page.getByRole('button', { name: 'Path' }).click();
    await expect.poll(() => paths(page)).toEqual(order);
  }

  await page.getByRole('button', { name: 'Freeze the list' }).click();
  await through(daemon, `http://localhost:${port}/late`);
  await page.getByText(', 1 new').waitFor();
  expect(await paths(page)).toHaveLength(3);
  await page.keyboard.press('p');
  await expect.poll(() => paths(page)).toContain('/late');

  await page.getByRole('button', { name: 'Clear all exchanges' }).click();
  await page.getByText('No traffic yet').waitFor();
  await settled(daemon, 0);
});

test('the filter searches bodies, stays live, and points at its faults', async () => {
  const routes = { '/zipped': [200, { 'content-encoding': 'gzip' }, gzipSync('a needle')], '/lost': [404, {}, ''] };
  const [daemon, origin] = await Promise.all([sharedDaemon(), originWith(routes)]);
  for (const path of ['/plain', '/zipped', '/lost']) await through(daemon, origin.url + path);
  const page = await open(daemon);
  await page.getByText('3 exchanges').waitFor();
  await page.keyboard.press('/');
  await page.keyboard.type('body:needle or status:4xx');
  await expect.poll(() => paths(page)).toEqual(['/zipped', '/lost']);
  for (const path of ['/plain?2', '/zipped?2']) await through(daemon, origin.url + path);
  await expect.poll(() => paths(page)).toEqual(['/zipped', '/lost', '/zipped?2']);

  await page.locator('#filter').fill('path:/ stauts:404');
  expect(await page.getByRole('alert').textContent()).toContain('Did you mean status:');
  expect(await page.getByRole('alert').locator('mark').textContent()).toBe('stauts:');
  await page.keyboard.press('Escape');
  await page.getByRole('button', { name: 'Help with filters' }).click();
  await page.getByRole('button', { name: 'method:POST' }).click();
  await page.getByText('The filter hides all 5 exchanges').waitFor();
});

test('a long list draws few rows, follows its tail, holds still when scrolled, and works from the keyboard', async () => {
  const daemon = await startDaemon({ args: ['--max-exchanges', 500] });
  await fill(daemon, 1, 500);
  const page = await open(daemon);
  const last = async () => (await paths(page)).at(-1);
  await expect.poll(last).toBe('/500');
  expect((await paths(page)).length).toBeLessThan(60);
  await fill(daemon, 501, 50);
  await expect.poll(last).toBe('/550');

  for (const key of ['ArrowUp', 'PageUp', 'PageUp', 'PageUp', 'k', 'j']) await page.keyboard.press(key);
  const chosen = page.locator('tr[aria-selected=true]');
  const path = await chosen.locator('.path').textContent();
  await expect.poll(() => panel(page).textContent()).toContain(`shop.localhost${path}Method`);
  expect(Number(path.slice(1))).toBeLessThan(500);
  await fill(daemon, 551, 100);
  await expect.poll(() => chosen.getAttribute('aria-rowindex')).toBe(String(Number(path.slice(1)) - 151 + 2));
  await page.keyboard.press('Escape');
  await page.getByRole('region', { name: 'Details' }).waitFor({ state: 'detached' });

  await page.getByRole('button', { name: 'Follow the newest' }).click();
  await expect.poll(last).toBe('/650');
  await page.mouse.move(400, 400);
  await page.mouse.wheel(0, -2600);
  const watched = page.locator('#exchange-540');
  await watched.waitFor();
  const before = await watched.boundingBox();
  await fill(daemon, 651, 100);
  await expect.poll(() => page.locator('#exchange-540').getAttribute('aria-rowindex')).toBe(String(540 - 251 + 2));
  await expect.poll(() => watched.boundingBox()).toEqual(before);
});

test('the page finds a restarted daemon again, and shows what that one holds', async () => {
  const [daemon, origin] = await Promise.all([startDaemon(), originWith()]);
  await through(daemon, `${origin.url}/first`);
  const page = await open(daemon);
  await inspect(page, '/first');
  daemon.child.kill();
  await daemon.exited;
  await page.getByText('Disconnected').waitFor();
  expect(await paths(page)).toEqual(['/first']);

  await launch(['--home', daemon.home, '--port', daemon.port, '--logger-port', daemon.loggerPort]).until(/curl /);
  await through(daemon, `${origin.url}/second`);
  await expect.poll(() => paths(page)).toEqual(['/second']);
  expect(await panel(page).count()).toBe(0);
});

test('an export is valid HAR with its credentials masked, and comes back by import', async () => {
  const sites = { 'localhost.ts': 'export default (mf) => mf.replace("done", "undone")' };
  const [daemon, origin] = await Promise.all([sharedDaemon({ sites }), originWith()]);
  await through(daemon, `${origin.url}/private`, { headers: { authorization: 'Bearer hunter2' } });
  await settled(daemon, 1);
  const page = await open(daemon);
  const exported = async (item) => {
    await page.getByRole('button', { name: 'Export HAR' }).click();
    const [download] = await Promise.all([
      page.waitForEvent('download'),
      page.getByRole('button', { name: item }).click(),
    ]);
    return fs.readFileSync(await download.path(), 'utf8');
  };
  const masked = await exported('Export all as HAR');
  await page.getByText('Exported, with 1 secret masked').waitFor();
  await validateHar(JSON.parse(masked));
  expect(masked).not.toContain('hunter2');
  expect(await exported('Export with credentials')).toContain('Bearer hunter2');

  await page.getByRole('button', { name: 'Clear all exchanges' }).click();
  await page.getByText('No traffic yet').waitFor();
  await page.locator('[type=file]').setInputFiles(tempFile('bad.har', '{"log":\n{"entries":[}'));
  await page.getByText('bad.har:2:13 is not valid JSON').waitFor();
  await page.locator('[type=file]').setInputFiles(tempFile('saved.har', masked));
  await page.getByText('Imported 1 exchange').waitFor();
  await inspect(page, '/private', 'Changes');
  await expect.poll(() => panel(page).locator('ins').first().textContent()).toBe('undone');

  const { log } = JSON.parse(masked);
  log.entries.push({ request: {} });
  await page.locator('[type=file]').setInputFiles(tempFile('flawed.har', JSON.stringify({ log })));
  await page
    .getByRole('status')
    .getByText(/Imported 1 exchange from flawed\.har\s.*flawed\.har.*left out/)
    .waitFor();
});

test('the Sites panel shows hits, and a broken save with its line, as they happen', async () => {
  const good = 'export default (req, res, next) => next();\n';
  // The origin never answers, so its connection is listed however long the page takes.
  const [daemon, port] = await Promise.all([startDaemon({ sites: { 'localhost.ts': good } }), httpOrigin(() => {})]);
  const page = await open(daemon);
  await page.getByRole('tab', { name: 'Sites' }).click();
  through(daemon, `http://localhost:${port}/`).catch(() => {});
  await page.getByRole('listitem', { name: 'localhost.ts' }).getByText('1 hit ').waitFor();
  await page.getByRole('table', { name: 'Origins' }).getByText(String(port)).waitFor();
  daemon.write('localhost.ts', `${good}\nconst = ;\n`);
  await page.getByText('localhost.ts:3').waitFor();
  await page.getByText('The last good version of localhost.ts still runs').waitFor();

  const broken = `http://new.localhost:${(await originWith()).port}/`;
  daemon.write('new.localhost.ts', 'const = ;');
  await page.getByText('its hosts get this error').waitFor();
  expect((await through(daemon, broken)).statusCode).toBe(500);
  await page.getByRole('switch', { name: 'new.localhost.ts' }).click();
  await page.getByText('new.localhost.ts off').waitFor();
  expect((await through(daemon, broken)).statusCode).toBe(200);
});

test('the longest usual method and size fit their columns at every width', async () => {
  const routes = { '/big': [200, {}, Buffer.alloc(1000.5 * 1024)] };
  const [daemon, origin] = await Promise.all([sharedDaemon(), originWith(routes)]);
  await through(daemon, `${origin.url}/big`, { method: 'OPTIONS' });
  const page = await open(daemon);
  await page.locator('td.size', { hasText: '1000.5 KiB' }).waitFor();
  for (const width of [1400, 700, 540]) {
    await page.setViewportSize({ width, height: 600 });
    const cut = (cells) => cells.filter((cell) => cell.scrollWidth > cell.clientWidth).map((cell) => cell.textContent);
    expect(await page.locator('#exchanges td:is(.method, .size)').evaluateAll(cut)).toEqual([]);
  }
});
