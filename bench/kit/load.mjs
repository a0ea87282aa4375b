// Keeps a proxy busy, and measures how much it does in each second of CPU time.
import net from 'node:net';
import { BodyReader, responseFraming } from '../../dist/http/http1/framing.js';
import { formatFields, HeadCollector, parseResponseHead } from '../../dist/http/http1/head.js';
import { fetchOn, HEADERS, h2, tunnel } from './clients.mjs';
import { median } from './report.mjs';

const LANES = 32;
const MAX_HEAD = 65_536;

/**
 * One HTTP/1.1 connection that asks for one URL again and again. `ask` resolves with the size of the body. `node:http`
 * is slower than the proxies, and would leave them waiting.
 */
export async function repeater(proxy, href) {
  const url = new URL(href);
  const secure = url.protocol === 'https:';
  const socket = secure ? await tunnel(proxy, url) : net.connect((proxy ?? url).port, '127.0.0.1').setNoDelay();
  const fields = formatFields(Object.entries({ host: url.host, connection: 'keep-alive', ...HEADERS }).flat());
  const request = `GET ${proxy && !secure ? href : url.pathname} HTTP/1.1\r\n${fields}\r\n`;
  const collector = new HeadCollector(MAX_HEAD);
  let waiting;
  let body;
  let size;
  socket.on('error', () => {}).on('close', () => waiting?.reject(new Error('the connection was closed')));
  socket.on('data', (chunk) => {
    const text = body ? undefined : collector.add(chunk);
    if (text !== undefined) {
      const head = parseResponseHead(text);
      if (head.status !== 200) waiting.reject(new Error(`${href} gave ${head.status}`));
      body = new BodyReader(responseFraming(head, 'GET'), MAX_HEAD);
    }
    body?.read(text === undefined ? chunk : collector.rest, (data) => (size += data.length));
    if (body?.done) waiting.resolve(size);
  });
  const ask = () =>
    new Promise((resolve, reject) => {
      waiting = { resolve, reject };
      body = undefined;
      size = 0;
      socket.write(request, 'latin1', (error) => error && reject(error));
    });
  return { ask, close: () => socket.destroy() };
}

/** Runs each worker in a loop, for a warm-up and then for `seconds`. A worker resolves with how much it has done. */
export async function perCpuSecond(proxy, workers, seconds) {
  async function phase() {
    const before = proxy.cpuSeconds();
    const end = performance.now() + seconds * 1000;
    let done = 0;
    const repeat = async (work) => {
      while (performance.now() < end) {
        const amount = await work();
        done += amount;
      }
    };
    await Promise.all(workers.map(repeat));
    return done / (proxy.cpuSeconds() - before);
  }
  await phase();
  return phase();
}

/** Requests per CPU second, on 32 HTTP/1.1 connections. */
export async function http1Rate(proxy, href, seconds) {
  // A peer may make its certificate for the host during the first request.
  const first = await repeater(proxy, href);
  await first.ask().finally(first.close);
  const lanes = await Promise.all(Array.from({ length: LANES }, () => repeater(proxy, href)));
  const workers = lanes.map((lane) => () => lane.ask().then(() => 1));
  return perCpuSecond(proxy, workers, seconds).finally(() => {
    for (const lane of lanes) lane.close();
  });
}

/** The same, on 32 streams of one HTTP/2 connection. */
export async function http2Rate(proxy, href, seconds) {
  const { origin, pathname } = new URL(href);
  const connection = await h2(proxy, origin);
  const work = () => fetchOn(connection, pathname, { keep: false }).then(() => 1);
  return perCpuSecond(proxy, Array(LANES).fill(work), seconds).finally(connection.close);
}

/** For each repeater, the median of `count` requests in milliseconds. They take turns, after as many to warm up. */
export async function medianTimes(repeaters, count) {
  const times = repeaters.map(() => []);
  for (let i = 0; i < 2 * count; i++) {
    for (const [at, { ask }] of repeaters.entries()) {
      const began = performance.now();
      await ask();
      times[at].push(performance.now() - began);
    }
  }
  return times.map((each) => median(each.slice(count)));
}
