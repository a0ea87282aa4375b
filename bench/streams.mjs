// What rules cost a body that is streamed or very large, and what that body costs other traffic.
import assert from 'node:assert/strict';
import { once } from 'node:events';
import http from 'node:http';
import net from 'node:net';
import { Readable } from 'node:stream';
import { setTimeout as sleep } from 'node:timers/promises';
import { isMainThread, parentPort, Worker, workerData } from 'node:worker_threads';
import { gzipSync } from 'node:zlib';
import { WebSocket, WebSocketServer } from 'ws';
import { page } from './kit/bodies.mjs';
import { median, report, round } from './kit/report.mjs';

const PIECES = 40;
const PIECE_GAP_MS = 50;
const SMALL_GAP_MS = 10;
const BURST = 100_000;
const HTML = { 'content-type': 'text/html; charset=utf-8' };
const RULES = {
  'literal replace': "m.replace('cat', 'tiger')",
  'RegExp replace': "m.replace(/\\bc(a)t\\b/g, 'tiger')",
  inject: "m.inject({ script: 'console.log(1)' })",
  dropIntegrity: 'm.dropIntegrity()',
};
const clock = () => performance.timeOrigin + performance.now();

/** Each origin has a thread of its own, so that making the load delays neither the measuring nor a small request. */
function serve() {
  const megabyte = Buffer.from(page(1e6));
  const zipped = gzipSync(Buffer.concat(Array(50).fill(megabyte)));
  const routes = {
    small: (res) => res.writeHead(200, { 'content-type': 'application/octet-stream' }).end('small'),
    text: (res, count) => Readable.from(Array(Number(count)).fill(megabyte)).pipe(res.writeHead(200, HTML)),
    zipped: (res) => res.writeHead(200, { ...HTML, 'content-encoding': 'gzip' }).end(zipped),
    async drip(res) {
      res.writeHead(200, HTML);
      for (let i = 0; i < PIECES; i++) await sleep(PIECE_GAP_MS, res.write(`<p>a cat at ${clock()};</p>`));
      res.end();
    },
  };
  const server = http.createServer((req, res) => {
    const [, name, argument] = req.url.split('/');
    routes[name](res, argument);
  });
  new WebSocketServer({ server }).on('connection', (socket) => {
    for (let i = 0; i < BURST; i++) socket.send('a cat');
    socket.close();
  });
  server.listen(0, '127.0.0.1', () => parentPort.postMessage(server.address().port));
}

function getter(proxyPort, port) {
  const agent = new http.Agent({ keepAlive: true });
  const host = `localhost:${port}`;
  const get = async (path) => {
    const target = { host: '127.0.0.1', port: proxyPort, path: `http://${host}${path}`, agent };
    return (await once(http.get({ ...target, headers: { host } }), 'response'))[0];
  };
  return { get, close: () => agent.destroy() };
}

async function inThread(job) {
  const thread = new Worker(new URL(import.meta.url), { workerData: job });
  return [thread, ...(await once(thread, 'message'))];
}

/** Calls `use(get, proxy, port)` with a daemon that has this rule for the origin's host. */
async function withRule(rule, use) {
  const { startMumpsimus } = await import('./kit/processes.mjs');
  const [origin, port] = await inThread();
  const proxy = await startMumpsimus({ sites: { 'localhost.js': `export default (m) => [${rule}];` } });
  const { get, close } = getter(proxy.port, port);
  await sizeOf(await get('/text/1'));
  const result = await use(get, proxy, port);
  close();
  await Promise.all([proxy.stop(), origin.terminate()]);
  return result;
}

async function sizeOf(response) {
  assert.equal(response.statusCode, 200);
  let size = 0;
  for await (const chunk of response) size += chunk.length;
  return size;
}

async function delaysOf(get) {
  const delays = [];
  let rest = '';
  for await (const chunk of await get('/drip')) {
    const lines = (rest + chunk).split(';');
    rest = lines.pop();
    for (const line of lines) delays.push(clock() - Number(/[\d.]+$/.exec(line)));
  }
  assert.equal(delays.length, PIECES);
  return delays;
}

export async function streamDelay() {
  const usual = median(await withRule('', delaysOf));
  for (const [name, rule] of Object.entries(RULES)) {
    const added = (await withRule(rule, delaysOf)).map((delay) => delay - usual);
    const longest = Math.max(...added);
    const figure = `${round(median(added))} ms as a rule, ${round(longest)} ms at most`;
    report(`added to a stream's piece, ${name}`, figure, '200 ms', longest < 200);
  }
}

export function gigabyte() {
  return withRule(RULES['literal replace'], async (get, proxy) => {
    const cpu = proxy.cpuSeconds();
    assert.ok((await sizeOf(await get('/text/1000'))) > 1.03e9, 'not rewritten');
    const figure = `${round(proxy.peak())} MiB at most, ${round(proxy.cpuSeconds() - cpu)} CPU seconds`;
    report('1 GB of text under a literal replace', figure, '200 MiB', proxy.peak() < 200);
  });
}

/** Small requests start at a steady rate until a message comes, so that a stall counts for each one that it delays. */
async function timeSmallRequests({ proxyPort, port }) {
  const { get } = getter(proxyPort, port);
  const times = [];
  const time = async () => {
    const began = performance.now();
    await sizeOf(await get('/small'));
    return performance.now() - began;
  };
  // The first requests open connections, and run code that is not compiled yet.
  for (let i = 0; i < 20; i++) await Promise.all(Array.from({ length: 10 }, time));
  const timer = setInterval(() => times.push(time()), SMALL_GAP_MS);
  parentPort.postMessage('ready');
  await once(parentPort, 'message');
  clearInterval(timer);
  parentPort.postMessage(await Promise.all(times));
}

/** The small requests have an origin and a client of their own, so that only the proxy is shared with the job. */
async function percentileBeside(proxy, job) {
  const [origin, port] = await inThread();
  const [client] = await inThread({ proxyPort: proxy.port, port });
  const until = performance.now() + 400 * SMALL_GAP_MS;
  while (performance.now() < until) await job();
  client.postMessage('stop');
  const [times] = await once(client, 'message');
  await Promise.all([origin.terminate(), client.terminate()]);
  return times.toSorted((a, b) => a - b)[Math.floor(times.length * 0.99)];
}

export async function besideLarge() {
  const rules = { ...RULES, 'a function': "m.replace((text) => text.replaceAll('cat', 'tiger'))" };
  for (const [name, rule] of Object.entries(rules)) {
    const worst = await withRule(rule, async (get, proxy) => {
      const download = (path) => async () => assert.ok((await sizeOf(await get(path))) >= 50e6);
      return [await percentileBeside(proxy, download('/text/50')), await percentileBeside(proxy, download('/zipped'))];
    });
    const figure = `${round(worst[0])} ms, or ${round(worst[1])} ms beside gzip`;
    report(`99th percentile beside 50 MB, ${name}`, figure, name in RULES && '100 ms', Math.max(...worst) < 100);
  }
}

export function besideMessages() {
  return withRule("m.messages(({ data }) => data.replace('cat', 'tiger'))", async (_get, proxy, port) => {
    const time = await percentileBeside(proxy, async () => {
      const createConnection = () => net.connect(proxy.port, '127.0.0.1');
      const finishRequest = (request) => Object.assign(request, { path: `http://localhost:${port}/` }).end();
      const socket = new WebSocket(`ws://localhost:${port}/`, { createConnection, finishRequest });
      let edited = 0;
      await once(
        socket.on('message', (data) => (edited += `${data}` === 'a tiger')),
        'close',
      );
      assert.equal(edited, BURST);
    });
    report('99th percentile beside 100,000 messages', `${round(time)} ms`, '100 ms', time < 100);
  });
}

export function manyLarge() {
  return withRule("m.replace((text) => text.replaceAll('cat', 'tiger'))", async (get, proxy) => {
    const began = performance.now();
    const sizes = await Promise.all(Array.from({ length: 40 }, async () => sizeOf(await get('/zipped'))));
    assert.ok(Math.min(...sizes) > 51e6, 'not rewritten');
    const figure = `${round(proxy.peak())} MiB at most, in ${round((performance.now() - began) / 1000)} s`;
    report('forty 50 MB pages at once under a function', figure, '1 GiB', proxy.peak() < 1024);
  });
}

if (workerData) await timeSmallRequests(workerData);
else if (!isMainThread) serve();
