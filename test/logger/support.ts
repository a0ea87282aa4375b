import { once } from 'node:events';
import fs from 'node:fs';
import http from 'node:http';
import path from 'node:path';
import { buffer } from 'node:stream/consumers';
import type { Page } from 'playwright-core';
import { afterAll, beforeAll, expect, onTestFinished } from 'vitest';
import { WebSocket } from 'ws';
import { sharedBrowser } from '../support/browser.ts';
import { startDaemon } from '../support/daemon.ts';
import { httpOrigin } from '../support/origins.ts';

/** Sends a request through the proxy, and resolves with the response once its body has come. */
export async function through(daemon, url, { body = undefined, ...options } = {}) {
  const headers = { host: new URL(url).host, ...options.headers };
  const request = http.request({ host: '127.0.0.1', port: daemon.port, path: url, agent: false, ...options, headers });
  const [response] = await once(request.end(body), 'response');
  return Object.assign(response, { body: await buffer(response) });
}

/** An origin whose `routes` map a path to `[status, headers, body]`. It keeps the requests that it gets in `seen`. */
export async function originWith(routes = {}) {
  const seen = [];
  const port = await httpOrigin(async (req, res) => {
    seen.push({ method: req.method, url: req.url, headers: req.rawHeaders, body: await buffer(req) });
    const [status, headers, body] = routes[req.url.split('?')[0]] ?? [200, { 'content-type': 'text/plain' }, 'done'];
    res.writeHead(status, headers).end(body);
  });
  return { url: `http://localhost:${port}`, port, seen };
}

export const json = async (daemon, route, init?) => (await daemon.api(route, init)).json();

/** The summaries, once there are this many and all have finished. */
export async function settled(daemon, count) {
  const list = async () => (await json(daemon, 'exchanges')).exchanges;
  await expect.poll(async () => (await list()).filter(({ state }) => state !== 'open').length).toBe(count);
  return list();
}

let idsBefore = 0;

/** The id of the test's nth exchange, and the selector of its row. */
export const nth = (count) => idsBefore + count;
export const row = (count) => `#exchange-${nth(count)}`;

/** Shares one daemon among a file's tests. Gives the function that hands it out, empty and with these site files. */
export function useDaemon() {
  const endings = [];
  let running;
  afterAll(async () => {
    for (const end of endings.reverse()) await end();
  });
  return async ({ sites = {} } = {}) => {
    running ??= startDaemon({ atEnd: (end) => endings.push(end) });
    const daemon = await running;
    const send = (method, route, value?) => daemon.api(route, { method, body: JSON.stringify(value) });
    const folder = path.join(daemon.home, 'sites');
    await send('PUT', 'breakpoints', { breakpoints: [] });
    await send('PUT', 'switches', { noCache: false, network: null });
    for (const id of (await json(daemon, 'status')).paused) await send('POST', `exchanges/${id}/abort`);
    const loaded = (count) => expect.poll(async () => (await json(daemon, 'status')).sites.length).toBe(count);
    for (const name of fs.readdirSync(folder)) fs.rmSync(path.join(folder, name));
    await loaded(0);
    // One more exchange shows how far the ids have come.
    await through(daemon, `${(await originWith()).url}/last`);
    idsBefore = (await json(daemon, 'exchanges')).exchanges.at(-1).id;
    await expect.poll(async () => (await json(daemon, `exchanges/${idsBefore}`)).state).toBe('done');
    await send('DELETE', 'exchanges');
    for (const [name, text] of Object.entries(sites)) daemon.write(name, text);
    await loaded(Object.keys(sites).length);
    onTestFinished(() => {
      idsBefore = 0;
    });
    return daemon;
  };
}

/** A HAR file of GET requests, each given as `{ url, status, text }`. */
export function harOf(entries) {
  const entryOf = ({ url, status = 200, text = '' }) => ({
    startedDateTime: '2024-01-01T00:00:00Z',
    request: { method: 'GET', url, headers: [] },
    response: { status, headers: [], content: { mimeType: 'text/plain', text } },
  });
  return JSON.stringify({ log: { entries: entries.map(entryOf) } });
}

/** A program's view of the stream: every event, and the summaries that they add up to. */
export async function watchStream(daemon) {
  const headers = { authorization: `Bearer ${daemon.token}` };
  const socket = new WebSocket(`ws://127.0.0.1:${daemon.loggerPort}/api/stream`, { headers });
  const viewer = { socket, events: [], rows: new Map() };
  socket.on('message', (data) => {
    const event = JSON.parse(String(data));
    viewer.events.push(event);
    for (const id of event.removed ?? []) viewer.rows.delete(id);
    for (const row of event.exchanges ?? []) viewer.rows.set(row.id, row);
  });
  onTestFinished(() => socket.terminate());
  await once(socket, 'open');
  return viewer;
}

/** Opens one Chromium tab for a file's tests, and gives the function that opens a daemon's logger in it. */
export function useBrowser() {
  let page: Page;
  beforeAll(async () => {
    page = await (await sharedBrowser()).newPage({ permissions: ['clipboard-read', 'clipboard-write'] });
    page.setDefaultTimeout(15_000);
  });
  afterAll(() => page.close());
  return async (daemon, path = `/#token=${daemon.token}`) => {
    const faults = [];
    page.on('pageerror', (error) => faults.push(error.message));
    onTestFinished(async () => {
      // A later daemon may get the same port, and with it this origin's storage.
      await page.evaluate("localStorage.clear(), addEventListener('beforeunload', () => sessionStorage.clear())");
      await page.goto('about:blank');
      for (const event of ['pageerror', 'request', 'websocket', 'console']) page.removeAllListeners(event);
      expect(faults).toEqual([]);
    });
    await page.setViewportSize({ width: 1400, height: 800 });
    await page.goto(daemon.loggerUrl + path);
    return page;
  };
}

export const paths = (page) => page.locator('#exchanges td.path').allTextContents();

export const panel = (page) => page.getByRole('tabpanel');

/** Opens the exchange with this path, on this tab. */
export async function inspect(page, path, tab = 'Headers') {
  await page.locator('#exchanges td.path').getByText(path, { exact: true }).first().click();
  await page.getByRole('tab', { name: tab }).click();
  await page.locator('[role=tabpanel][aria-busy=false]').waitFor();
}

/** Chooses from the Copy menu, and resolves with what is then on the clipboard. */
export async function copied(page, item) {
  await page.evaluate(() => navigator.clipboard.writeText(''));
  await page.getByRole('button', { name: 'Copy as', exact: true }).click();
  await page.getByRole('button', { name: item }).click();
  const read = () => page.evaluate(() => navigator.clipboard.readText());
  await expect.poll(read).not.toBe('');
  return read();
}
