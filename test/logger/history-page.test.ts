// The history, pins, apps and page loads, as someone at the page uses them.
import { expect, test } from 'vitest';
import { openPage } from '../support/browser.ts';
import { startDaemon } from '../support/daemon.ts';
import { httpOrigin } from '../support/origins.ts';
import { json, originWith, panel, paths, through, useBrowser } from './support.ts';

const open = useBrowser();
const button = (page, name) => page.getByRole('button', { name, exact: true });
const listed = (page) => expect.poll(() => paths(page));

test('the history is switched on in the page, and after a restart its exchanges are paged, searched and pinned', async () => {
  const origin = await originWith({ '/1': [200, {}, 'a needle'] });
  const before = await startDaemon();
  const page = await open(before);
  await button(page, 'Switches').click();
  await page.getByRole('switch', { name: 'History' }).click();
  await page.getByText('History is on').waitFor();
  await page.goto('about:blank');
  for (let from = 1; from <= 320; from += 20) {
    await through(before, `${origin.url}/${from}`);
    await Promise.all(Array.from({ length: 19 }, (_, at) => through(before, `${origin.url}/${from + at + 1}`)));
  }
  before.child.kill('SIGINT');
  await before.exited;

  const daemon = await startDaemon({ home: before.home });
  await through(daemon, `${origin.url}/today`);
  await page.goto(`${daemon.loggerUrl}/#token=${daemon.token}`);
  await expect.poll(async () => (await paths(page)).at(-1)).toBe('/today');
  await page.getByText('300 older exchanges so far').waitFor();
  await button(page, 'Show more').click();
  await page.getByText('321 exchanges').waitFor();

  await page.locator('#filter').fill('body:needle');
  await listed(page).toEqual(['/1']);
  await page.locator('#exchange-1').click();
  await panel(page).locator('.found.current').waitFor();
  await button(page, 'Pin').click();
  await page.getByRole('textbox', { name: 'Comment' }).fill('the bug');
  await page.keyboard.press('Enter');
  await listed(page).toEqual(['/1the bug']);
  await page.locator('#exchanges').press('Delete');
  await listed(page).toEqual([]);
  await button(page, 'Undo').click();
  await listed(page).toEqual(['/1the bug']);

  await page.locator('#filter').fill('');
  await button(page, 'Clear all exchanges').click();
  await page.getByText('Clear the list and the history').click();
  await listed(page).toEqual(['/1the bug']);
  // Two daemons start for it, and one fills a page of history.
}, 90_000);

test('a search of the history shows its hits as they come, and stops', async () => {
  const origin = await originWith();
  const daemon = await startDaemon({ args: ['--history', '1d', '--max-exchanges', 1] });
  for (const path of ['/old', '/hit', '/new']) await through(daemon, origin.url + path);
  const page = await open(daemon);
  await listed(page).toEqual(['/old', '/hit', '/new']);
  // The first turn of the search finds one hit, and the second never ends.
  const isSearch = (url) => url.searchParams.get('filter') === 'body:done';
  const { exchanges } = await json(daemon, 'exchanges?filter=path:/hit');
  await page.route(
    isSearch,
    (route) => route.request().url().includes('before=2') || route.fulfill({ json: { exchanges, next: 2 } }),
  );
  await page.locator('#filter').fill('body:done');
  await listed(page).toEqual(['/hit', '/new']);
  await Promise.all([page.waitForEvent('requestfailed'), button(page, 'Stop').click()]);
  await page.unroute(isSearch);
  await button(page, 'Search further').click();
  await listed(page).toEqual(['/old', '/hit', '/new']);
});

test("a browser's exchanges are grouped by page load, name their app, and link to redirects and preflights", async () => {
  const port = await httpOrigin((req, res) => {
    res.setHeader('access-control-allow-origin', '*').setHeader('access-control-allow-methods', 'PUT');
    if (req.url === '/moved') res.writeHead(302, { location: '/there' }).end();
    else res.setHeader('content-type', 'text/html').end('<link rel=icon href=data:,>');
  });
  const daemon = await startDaemon();
  const [first, page] = await Promise.all([openPage(daemon), open(daemon)]);
  const second = await first.context().newPage();
  await first.goto(`http://one.localhost:${port}/one`);
  await second.goto(`http://two.localhost:${port}/two`);
  await first.evaluate(() => fetch('/moved').then(({ ok }) => ok));
  await first.evaluate((url) => fetch(url, { method: 'PUT' }).then(({ ok }) => ok), `http://api.localhost:${port}/put`);
  await listed(page).toEqual(['/one', '/two', '/moved', '/there', '/put', '/put']);
  await expect.poll(() => page.locator('#exchange-1 .app').textContent()).toMatch(/chrom/i);

  await button(page, 'Group by page load').click();
  await listed(page).toEqual(['/one', '/moved', '/there', '/put', '/put', '/two']);
  await page.locator('#exchange-1 .fold').click();
  await listed(page).toEqual(['/one', '/two']);
  await page.locator('#exchange-1 .fold').click();
  for (const [from, name, to] of [
    [3, 'Redirected to', 4],
    [4, 'Redirected from', 3],
    [6, 'Preflight', 5],
    [5, 'Preflight of', 6],
  ]) {
    await page.locator(`#exchange-${from}`).click();
    // The app's name may come late and move the link, which a click would then miss.
    await panel(page).locator(`dt:text-is("${name}") + dd button`).press('Enter');
    await page.locator(`#exchange-${to}.current`).waitFor();
  }
});
