// An action in the page hits only what the user saw, and nothing typed is lost.
import fs from 'node:fs';
import { expect, test } from 'vitest';
import { openPage } from '../support/browser.ts';
import { tempFile } from '../support/origins.ts';
import { breakAt, call, pausedId, pausedIds } from './pausing.ts';
import { harOf, inspect, json, nth, originWith, paths, row, through, useBrowser, useDaemon } from './support.ts';

const open = useBrowser();
const sharedDaemon = useDaemon();
const field = (page, name) => page.getByRole('textbox', { name, exact: true });
const button = (page, name) => page.getByRole('button', { name, exact: true });
const listed = (page) => expect.poll(() => paths(page));
const har = (...names) => harOf(names.map((name) => ({ url: `http://shop.localhost/${name}` })));

test("a double click releases one of a browser's paused requests, and a pause is ended only as it was seen", async () => {
  const [daemon, origin] = await Promise.all([sharedDaemon(), originWith()]);
  const app = await openPage(daemon);
  await app.goto(origin.url);
  const page = await open(daemon);
  await breakAt(daemon, 'path:/api/');
  await app.evaluate(() => {
    window.leaving = new AbortController();
    for (const name of 'abcd') fetch(`/api/${name}`, { signal: window.leaving.signal }).catch(() => {});
  });
  await button(page, '4 paused').waitFor();
  for (const [name, left] of [
    ['Resume', 3],
    ['Abort', 2],
  ]) {
    await button(page, name).dblclick({ delay: 100 });
    await button(page, `${left} paused`).waitFor();
  }
  const [id] = await pausedIds(daemon);
  expect((await call(daemon, 'POST', `exchanges/${id}/resume?since=1`)).status).toBe(409);
  expect(await pausedIds(daemon)).toHaveLength(2);

  await app.evaluate(() => window.leaving.abort());
  await page.getByText('The client stopped waiting').waitFor();
  await inspect(page, '/');
  expect(await page.getByText('The client stopped waiting').count()).toBe(0);
});

test('Ctrl+Enter in another form submits that form, and leaves the paused exchange alone', async () => {
  const [daemon, origin] = await Promise.all([sharedDaemon(), originWith()]);
  await breakAt(daemon, '');
  const answer = through(daemon, `${origin.url}/`);
  const page = await open(daemon);
  await field(page, 'Method').fill('PUT');
  await button(page, 'Breakpoints').click();
  await field(page, 'Filter of the breakpoint').fill('path:/other');
  await page.keyboard.press('Control+Enter');
  await button(page, '2 breakpoints').waitFor();
  await page.keyboard.press('Escape');
  await field(page, 'Method').fill('PATCH');
  await page.keyboard.press('Control+Enter');
  await answer;
  expect(origin.seen.map(({ method }) => method)).toEqual(['PATCH']);
});

test('edits outlast a reload, and are given back when the pause is ended elsewhere', async () => {
  const [daemon, origin] = await Promise.all([sharedDaemon(), originWith()]);
  await through(daemon, `${origin.url}/api/user?a`);
  const page = await open(daemon);
  await page.locator(row(1)).click({ button: 'right' });
  await page.getByRole('menuitem', { name: 'Pause responses like this' }).click();
  await button(page, '1 breakpoint').waitFor();
  for (const other of ['/api/users/7', '/v2/api/user']) await through(daemon, origin.url + other);
  const answer = through(daemon, `${origin.url}/api/user?b`);
  await field(page, 'Body').fill('typed with care');
  await button(page, 'New request').click();
  await field(page, 'URL').fill('half.localhost/typed');
  await page.reload();
  expect(await field(page, 'URL').inputValue()).toBe('half.localhost/typed');
  await button(page, 'Cancel').click();
  await expect.poll(() => field(page, 'Body').textContent()).toBe('typed with care');

  await call(daemon, 'POST', `exchanges/${await pausedId(daemon)}/resume`);
  expect(String((await answer).body)).toBe('done');
  await page.getByText('Your edits were not sent').waitFor();
  await button(page, 'Copy them').click();
  await expect.poll(() => page.evaluate(() => navigator.clipboard.readText())).toBe('typed with care');
});

test("the keys in a row's menu are for that row, a deletion is undone, and a frozen list exports its own rows", async () => {
  const daemon = await sharedDaemon();
  await daemon.api('har', { method: 'POST', body: har('a', 'b', 'c', 'd') });
  const page = await open(daemon);
  await page.locator(row(1)).click();
  await page.locator(row(2)).click({ modifiers: ['Shift'] });
  for (const [count, key] of [
    [3, 'Delete'],
    [4, 'Space'],
  ]) {
    await page.locator(row(count)).click({ button: 'right' });
    await page.getByRole('menu').waitFor();
    await page.keyboard.press(key);
    await listed(page).toEqual(['/a', '/b', '/d']);
  }
  await page.getByText('3 selected').waitFor();
  await button(page, 'Undo').click();
  await listed(page).toEqual(['/a', '/b', '/c', '/d']);

  await button(page, 'Freeze the list').click();
  const files = [tempFile('bad.har', '{'), tempFile('one.har', har('e')), tempFile('two.har', har('f', 'g'))];
  await daemon.api('har', { method: 'POST', body: har('unseen') });
  await page.getByText('1 new').waitFor();
  await button(page, 'Export HAR').click();
  const [download] = await Promise.all([page.waitForEvent('download'), page.getByText('Export all as HAR').click()]);
  const { entries } = JSON.parse(fs.readFileSync(await download.path(), 'utf8')).log;
  expect(entries.map(({ request }) => request.url.split('/').at(-1))).toEqual(['a', 'b', 'c', 'd']);

  await page.locator('[type=file]').setInputFiles(files);
  await page.getByText(/bad\.har.*Imported 1 exchange from one\.har.*Imported 2 exchanges from two\.har/s).waitFor();
});

test('a chip narrows a filter that has "or", and a sent: match opens at its place', async () => {
  const [daemon, origin] = await Promise.all([sharedDaemon(), originWith()]);
  const filler = 'x'.repeat(3000);
  const bodies = [
    ['application/json', `{"a":[${'0,'.repeat(3000)}0],"to":"ann\\u0040shop"}`],
    ['application/x-www-form-urlencoded', `a=${filler}&to=ann%40shop`],
    [
      'multipart/form-data; boundary=b',
      `--b\r\nContent-Disposition: form-data; name="to"\r\n\r\n${'x\n'.repeat(900)}ann@shop\r\n--b\r\n\r\n\0\xff\r\n--b--`,
    ],
  ];
  for (const [type, body] of bodies) {
    await through(daemon, `${origin.url}/?${'q=1&'.repeat(60)}`, {
      method: 'POST',
      headers: { 'content-type': type },
      body: Buffer.from(body, 'latin1'),
    });
  }
  const page = await open(daemon);
  await page.locator('#filter').fill('sent:ann@shop or status:500');
  for (const count of [1, 2, 3]) {
    await page.locator(row(count)).click();
    const found = page
      .locator('[aria-label=Request][aria-busy=false]')
      .locator('.found.current, .match .found')
      .first();
    await expect.poll(() => found.textContent()).toMatch(/^ann/);
    await expect.poll(async () => (await found.boundingBox()).y).toBeLessThan(760);
  }
  await button(page, 'Errors').click();
  await listed(page).toEqual([]);
  await button(page, 'Errors').click();
  expect(await page.locator('#filter').inputValue()).toBe('sent:ann@shop or status:500');
});

test('the right token is taken after a wrong one, and an old link does not replace it', async () => {
  const daemon = await sharedDaemon();
  const page = await open(daemon, '/#token=old');
  for (const token of ['wrong', daemon.token]) {
    await page.getByText(token === 'wrong' ? 'that this browser has' : 'That token is not').waitFor();
    await page.getByLabel('Token or link').pressSequentially(token);
    await page.keyboard.press('Enter');
  }
  await page.getByText('Live').waitFor();
  await Promise.all([
    page.waitForResponse((response) => response.status() === 401),
    page.goto(`${daemon.loggerUrl}/#token=old`),
  ]);
  await page.reload();
  await page.getByText('Live').waitFor();
});

test('a double click in a menu does not reach the row under it, and a half-typed comment outlasts a reload', async () => {
  const daemon = await sharedDaemon();
  await daemon.api('har', { method: 'POST', body: har(...'abcdefghijkl') });
  const page = await open(daemon);
  await page.locator(row(1)).click();
  await page.locator(row(1)).click({ button: 'right', position: { x: 60, y: 10 } });
  await page.getByRole('menuitem', { name: 'Pin' }).dblclick({ delay: 100 });
  await field(page, 'Comment').pressSequentially('half');
  await page.reload();
  await expect.poll(async () => (await paths(page))[0]).toBe('/ahalf');
  await call(daemon, 'POST', 'exchanges/delete', { ids: [nth(1)] });
});

test('the Override dialog keeps what is typed until Cancel, and it and the list tell what is saved', async () => {
  const [daemon, origin] = await Promise.all([sharedDaemon(), originWith()]);
  const { id } = await (await call(daemon, 'POST', 'overrides', { url: `${origin.url}/cart`, body: 'mine' })).json();
  const route = `overrides/${encodeURIComponent(id)}`;
  await through(daemon, `${origin.url}/cart`);
  await call(daemon, 'PATCH', route, { enabled: false });
  const page = await open(daemon);
  const filter = field(page, 'Filter of the override');
  const list = page.getByRole('list', { name: 'Overrides' });
  await inspect(page, '/cart');
  await button(page, 'Override').click();
  await field(page, 'Status').fill('500');
  await button(page, 'Cancel').click();

  await button(page, 'Override').click();
  await button(page, 'Widen').click();
  await filter.clear();
  await filter.pressSequentially('path:/c');
  await page.reload();
  await page.getByRole('button', { name: 'Save' }).click();
  await page.getByText('Saved. This override is switched off').waitFor();
  await button(page, 'Overrides').click();
  await expect.poll(() => list.textContent()).toBe('path:/cStatus 200, 1 hit');
  await list.getByRole('button', { name: 'Edit' }).click();
  await filter.clear();
  await page.getByRole('button', { name: 'Save' }).click();
  await expect.poll(async () => (await json(daemon, route)).filter).toBeUndefined();

  await call(daemon, 'DELETE', route);
  await button(page, 'Override').click();
  await expect.poll(() => field(page, 'Body').textContent()).toBe('mine');
});

test('Override on the same row again opens what was saved, and does not replace it', async () => {
  const [daemon, origin] = await Promise.all([sharedDaemon(), originWith()]);
  await through(daemon, `${origin.url}/user`);
  const page = await open(daemon);
  await inspect(page, '/user');
  for (const [name, text] of [
    ['Body', 'Ann'],
    ['Status', '202'],
  ]) {
    await button(page, 'Override').click();
    await field(page, name).fill(text);
    await page.getByRole('button', { name: 'Save' }).click();
    await page.getByRole('dialog').waitFor({ state: 'detached' });
  }
  const { statusCode, body } = await through(daemon, `${origin.url}/user`);
  expect([statusCode, String(body)]).toEqual([202, 'Ann']);
});
