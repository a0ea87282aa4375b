// The web logger's page in real Chromium, on a full store: `npm run build && node bench/logger.mjs`.
// It needs nothing but Chromium (on PATH, or named in CHROMIUM), and exits 1 when a target is missed.
import { fork, spawn } from 'node:child_process';
import { once } from 'node:events';
import fs from 'node:fs';
import http from 'node:http';
import os from 'node:os';
import path from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';
import { gzipSync } from 'node:zlib';
import { chromium } from 'playwright-core';

const EXCHANGES = 10_000;
const RATE = 1000;
const SCROLL_SECONDS = 8;
const LOADS = 5;
/** Milliseconds for a new window to finish its own start, which takes about as much CPU time as the page. */
const WINDOW_START = 1000;
/** Each of these two is the first search of a store whose bodies have never been decompressed. */
const COMMON = 'body:"out of stock"';
const RARE = 'body:"item 4242"';
/** Each is entered once, after the first of those. */
const FILTERS = ['body:"item 99"', 'status:4xx', 'path:/items/77', 'type:json -status:404', 'header:x-shard:3'];

/** In a process of its own: an origin, and a client that sends `count` requests through the proxy at `rate`. */
async function traffic(proxyPort) {
  const bodies = Array.from({ length: EXCHANGES }, (_, id) =>
    gzipSync(
      JSON.stringify({
        name: `item ${id}`,
        state: id % 100 ? 'ready' : 'out of stock',
        text: 'lorem ipsum '.repeat(160),
      }),
    ),
  );
  const origin = http.createServer((req, res) => {
    const id = Number(req.url.split('/').at(-1));
    const headers = { 'content-type': 'application/json', 'content-encoding': 'gzip', 'x-shard': id % 10 };
    res.writeHead(id % 20 ? 200 : 404, headers).end(bodies[id % EXCHANGES]);
  });
  await once(origin.listen(0, '127.0.0.1'), 'listening');
  const host = `localhost:${origin.address().port}`;
  const agent = new http.Agent({ keepAlive: true, maxSockets: 16 });
  let id = 0;
  const one = async () => {
    const request = http.get({
      host: '127.0.0.1',
      port: proxyPort,
      path: `http://${host}/items/${id++}`,
      headers: { host },
      agent,
    });
    await once((await once(request, 'response'))[0].resume(), 'end');
  };
  process.on('disconnect', () => process.exit());
  process.on('message', async ({ count, rate }) => {
    const start = performance.now();
    const pending = [];
    while (pending.length < count) {
      while (pending.length < Math.min(count, ((performance.now() - start) * rate) / 1000)) pending.push(one());
      await sleep(5);
    }
    await Promise.all(pending);
    process.send((count * 1000) / (performance.now() - start));
  });
  process.send('ready');
}

async function startDaemon(home) {
  const bin = fileURLToPath(new URL('../bin/mumpsimus.js', import.meta.url));
  const args = [bin, '--home', home, '--port', '0', '--logger-port', '0', '--quiet'];
  const child = spawn(process.execPath, args, {
    env: { ...process.env, NO_COLOR: '1' },
    stdio: ['ignore', 'pipe', 'inherit'],
  });
  let output = '';
  for await (const chunk of child.stdout.iterator({ destroyOnReturn: false })) {
    output += chunk;
    const [, port, link] = /Proxy +http:\S+:(\d+).*Web logger +(\S+)\s/s.exec(output) ?? [];
    if (link) return { child, port, link };
  }
  throw new Error(`The daemon did not start:\n${output}`);
}

function chromiumPath() {
  const names = ['chromium', 'chromium-browser', 'google-chrome'];
  const files = names.flatMap((name) => process.env.PATH.split(path.delimiter).map((dir) => path.join(dir, name)));
  const found = process.env.CHROMIUM ?? files.find((file) => fs.existsSync(file));
  if (!found) throw new Error('This benchmark needs Chromium: install it, or give its path in CHROMIUM');
  return found;
}

/** In the page: notes the time from the navigation's start to the frame after the last row is in the list. */
function noteUsable(count) {
  window.usable = new Promise((resolve) => {
    const look = () => {
      if (document.querySelector(`[aria-rowindex="${count + 1}"]`))
        requestAnimationFrame(() => resolve(performance.now()));
      else requestAnimationFrame(look);
    };
    look();
  });
}

/** In the page: the times from the input to the frames that show the first hits and the whole answer, and its size. */
async function timeFilter(text) {
  const box = document.getElementById('filter');
  const count = document.querySelector('.count');
  const enter = (value) => {
    box.value = value;
    box.dispatchEvent(new Event('input'));
  };
  const frameWith = async (isShown) => {
    do await new Promise(requestAnimationFrame);
    while (!isShown());
    return performance.now() - start;
  };
  const isWhole = () => count.ariaBusy !== 'true';
  const start = performance.now();
  enter(text);
  const [first, whole] = await Promise.all([
    frameWith(() => isWhole() || /^[1-9][\d,]* of/.test(count.textContent)),
    frameWith(isWhole),
  ]);
  const answer = count.textContent;
  if (answer.startsWith('0 ')) throw new Error(`${text} matches nothing`);
  enter('');
  await frameWith(isWhole);
  return { first, whole, answer };
}

/** In the page: scrolls up and down, and gives each frame's length and whether it had a gap where rows belong. */
async function timeScrolling(seconds) {
  const scroller = document.querySelector('.scroller');
  const frames = [];
  let blank = 0;
  const start = await new Promise(requestAnimationFrame);
  for (let last = start; last - start < seconds * 1000; ) {
    const [view, rows] = [scroller, scroller.querySelector('tbody')].map((each) => each.getBoundingClientRect());
    if (rows.top > view.top + 30 || rows.bottom < view.bottom - 1) blank++;
    scroller.scrollTop += (last - start) % 2000 < 1200 ? -80 : 80;
    const now = await new Promise(requestAnimationFrame);
    frames.push(now - last);
    last = now;
  }
  return { frames, blank };
}

function quantile(values, share) {
  return values.toSorted((a, b) => a - b)[Math.min(values.length - 1, Math.floor(values.length * share))];
}

function report(name, value, target, remark = '') {
  if (value > target) process.exitCode = 1;
  const verdict = target === undefined ? '' : `${value > target ? 'MISSES' : 'within'} ${target} ms`;
  console.log(`${name.padEnd(34)}${value.toFixed(0).padStart(5)} ms  ${verdict.padEnd(16)}${remark}`);
}

/** Opens the logger LOADS times, each in a new window with an empty cache, and leaves the last one open. */
async function timeLoads(browser, link, pause) {
  const times = [];
  let page;
  for (let round = 0; round < LOADS; round++) {
    await browser.contexts()[0]?.close();
    page = await browser.newPage({ viewport: { width: 1440, height: 900 } });
    await page.addInitScript(noteUsable, EXCHANGES);
    await sleep(pause);
    await page.goto(link);
    times.push(await Promise.race([page.evaluate('usable'), sleep(30_000, Infinity, { ref: false })]));
  }
  return { page, median: quantile(times, 0.5), remark: `slowest ${Math.max(...times).toFixed(0)} ms` };
}

async function measure(browser, link, send) {
  await send({ count: EXCHANGES, rate: 4000 });
  const { median, remark: slowest } = await timeLoads(browser, link, WINDOW_START);
  report(`Usable, median of ${LOADS} cold loads`, median, 700, slowest);
  const { page, ...hurried } = await timeLoads(browser, link, 0);
  report('  while the window still starts', hurried.median, undefined, hurried.remark);

  const common = await page.evaluate(timeFilter, COMMON);
  report(
    'First body: search, first hits',
    common.first,
    200,
    `1 body in 100; all ${common.answer} in ${common.whole.toFixed(0)} ms`,
  );
  for (const filter of FILTERS) {
    const { whole, answer } = await page.evaluate(timeFilter, filter);
    report(`Filter ${filter}`, whole, 200, answer);
  }

  const [{ frames, blank }, rate] = await Promise.all([
    page.evaluate(timeScrolling, SCROLL_SECONDS),
    send({ count: RATE * SCROLL_SECONDS, rate: RATE }),
  ]);
  const perSecond = (frames.length / SCROLL_SECONDS).toFixed(0);
  const remark = `${perSecond} frames/s, longest ${Math.max(...frames).toFixed(0)} ms, ${blank} with a gap, ${rate.toFixed(0)} exchanges/s`;
  report('Scrolling, 95th percentile frame', quantile(frames, 0.95), 34, remark);

  await send({ count: EXCHANGES, rate: 4000 });
  await page.reload();
  await page.locator(`#exchange-${2 * EXCHANGES + RATE * SCROLL_SECONDS}`).waitFor();
  const rare = await page.evaluate(timeFilter, RARE);
  report(
    'First body: search, its only hit',
    rare.first,
    undefined,
    `1 body in ${EXCHANGES}; all searched in ${rare.whole.toFixed(0)} ms`,
  );
}

async function main() {
  const browser = await chromium.launch({ executablePath: chromiumPath() });
  const home = fs.mkdtempSync(path.join(os.tmpdir(), 'mumpsimus-bench-'));
  const children = [];
  try {
    const { child, port, link } = await startDaemon(home);
    const source = fork(fileURLToPath(import.meta.url), ['traffic', port]);
    children.push(child, source);
    const lost = once(source, 'exit').then(() => Promise.reject(new Error('The source of traffic has stopped')));
    const reply = async () => (await Promise.race([once(source, 'message'), lost]))[0];
    await reply();
    const machine = `${os.availableParallelism()} × ${os.cpus()[0]?.model}`;
    console.log(`${EXCHANGES} exchanges; Node ${process.versions.node}, Chromium ${browser.version()}, ${machine}\n`);
    await measure(browser, link, (order) => source.send(order) && reply());
  } finally {
    await browser.close();
    await Promise.all(children.map((child) => child.kill() && once(child, 'exit')));
    fs.rmSync(home, { recursive: true, force: true });
  }
}

await (process.argv[2] === 'traffic' ? traffic(Number(process.argv[3])) : main());
