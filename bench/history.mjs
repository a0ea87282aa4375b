// History with a million exchanges: the start, the first rows, searches, memory, and what it costs the traffic.
import assert from 'node:assert/strict';
import fs from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { gzipSync } from 'node:zlib';
import { Batch } from '../dist/history/batch.js';
import { Database } from '../dist/history/database.js';
import { homeAt } from '../dist/home/paths.js';
import { HEADERS } from './kit/clients.mjs';
import { repeater } from './kit/load.mjs';
import { callApi } from './kit/logger-api.mjs';
import { nginx } from './kit/nginx.mjs';
import { folder, startMumpsimus } from './kit/processes.mjs';
import { median, report, round } from './kit/report.mjs';

const EXCHANGES = Number(process.env.EXCHANGES ?? 1_000_000);
const ON = ['--history', '7d', '--history-size', '20gb'];
/** In seconds. */
const WARM_UP = 4;
const DAYS = 6 * 86_400_000;

const bodyOf = (bytes) => ({ chunks: bytes ? [bytes] : [], size: bytes?.length ?? 0, truncated: false });

/** A home with six days of JSON from 200 hosts. One exchange in 1,009 is out of stock, and one in 20,011 is a 503. */
function homeWith(count) {
  const home = fs.mkdtempSync(`${folder}/home-`);
  const { history, ids } = homeAt(home);
  for (const each of [history, ids]) fs.mkdirSync(each, { recursive: true, mode: 0o700 });
  fs.writeFileSync(`${ids}/${count + 1}`, '');
  const database = new Database(`${home}/history/traffic.db`, { keep: 2 * DAYS, maxSize: Infinity });
  const [ready, out] = ['ready', 'out of stock'].map((state) =>
    gzipSync(JSON.stringify({ state, text: 'lorem ipsum '.repeat(160) })),
  );
  const headers = ['Content-Type', 'application/json', 'Content-Encoding', 'gzip'];
  const asked = { method: 'GET', httpVersion: '2.0', headers: Object.entries(HEADERS).flat(), body: bodyOf() };
  const client = { address: '127.0.0.1', port: 50_000 };
  const batch = new Batch();
  for (let id = 1; id <= count; id++) {
    const status = id % 20_011 === 0 ? 503 : 200;
    batch.add({
      ...{
        id,
        kind: 'http',
        state: 'done',
        startedAt: Date.now() - Math.round(DAYS * (1 - id / count)),
        timings: { end: 20 },
        client,
      },
      request: { ...asked, url: `https://api${id % 200}.example.com/v1/items/${id}?fields=name,price` },
      response: { status, statusText: '', httpVersion: '2.0', headers, body: bodyOf(id % 1009 ? ready : out) },
    });
    if (id % 5000 > 0 && id < count) continue;
    database.write(batch.data());
    batch.empty();
  }
  return home;
}

/** Asks as the page does, until it has `wanted` rows or history has no more. */
async function timed(proxy, filter, wanted = 200) {
  const began = performance.now();
  let [rows, before] = [0, ''];
  do {
    const { answer } = await callApi(
      proxy,
      'GET',
      `exchanges?limit=200&within=300&filter=${encodeURIComponent(filter)}${before}`,
    );
    rows += answer.exchanges.length;
    before = answer.next && `&before=${answer.next}`;
  } while (before && rows < wanted);
  return { rows, time: performance.now() - began };
}

/** The median of seven starts of each, in turns. */
async function extraStart(home) {
  const times = [[], []];
  for (let i = 0; i < 14; i++) {
    const proxy = await startMumpsimus({ home, args: i % 2 ? ON : [] });
    times[i % 2].push(proxy.startMs);
    await proxy.stop();
  }
  return median(times[1]) - median(times[0]);
}

async function browse(home, tell) {
  const proxy = await startMumpsimus({ home, args: ON });
  tell('the first rows, just after the start', await timed(proxy, ''), 500);
  tell('`host:` and `status:`, through all of history', await timed(proxy, 'host:api11.example.com status:5xx'), 200);
  tell('`status:` alone, through all of history', await timed(proxy, 'status:5xx'));
  tell('a word of one URL, through all of history', await timed(proxy, 'items/424242'));
  tell('the first hits of a `body:` search', await timed(proxy, 'body:"out of stock"', 1), 1000);
  const resident = proxy.resident();

  const headers = { authorization: `Bearer ${fs.readFileSync(`${home}/logger.token`, 'utf8').trim()}` };
  const url = `http://127.0.0.1:${proxy.loggerPort}/api/exchanges?filter=body:nowhere`;
  await fetch(url, { headers, signal: AbortSignal.timeout(500) }).catch(() => {});
  await sleep(200);
  const before = proxy.cpuSeconds();
  await sleep(1000);
  const afterStop = proxy.cpuSeconds() - before;
  const began = performance.now();
  const { answer } = await callApi(proxy, 'POST', 'exchanges/delete', { ids: [5000] });
  tell('deleting one, with every trace of it', { rows: answer.deleted, time: performance.now() - began });
  await proxy.stop();
  return { resident, afterStop };
}

/**
 * For each set-up, its requests in a second, and in a CPU second of all its threads. The proxies take short turns, so
 * that a slow moment of the machine's hits them alike. Between its turns a proxy is stopped, so that none writes in
 * another's time. Each may use every core.
 */
async function rates(url, setUps, seconds) {
  async function turn({ proxy, lanes }, length) {
    proxy.child.kill('SIGCONT');
    const [cpu, began] = [proxy.cpuSeconds(), performance.now()];
    let done = 0;
    await Promise.all(
      lanes.map(async ({ ask }) => {
        for (; performance.now() < began + length * 1000; done++) await ask();
      }),
    );
    proxy.child.kill('SIGSTOP');
    return { done, time: (performance.now() - began) / 1000, cpu: proxy.cpuSeconds() - cpu };
  }
  const runners = [];
  for (const setUp of setUps) {
    const proxy = await startMumpsimus(setUp);
    runners.push({
      proxy,
      lanes: await Promise.all(Array.from({ length: 32 }, () => repeater(proxy, url))),
      turns: [],
    });
    await turn(runners.at(-1), WARM_UP);
  }
  for (let i = 0; i < seconds; i++) for (const runner of runners) runner.turns.push(await turn(runner, 1));
  for (const { proxy } of runners) {
    assert.doesNotMatch(proxy.output, /History lacks/);
    await proxy.stop();
  }
  const sum = (turns, key) => turns.reduce((total, each) => total + each[key], 0);
  return runners.map(({ turns }) => ['time', 'cpu'].map((key) => sum(turns, 'done') / sum(turns, key)));
}

async function throughput(home, { seconds, rounds }) {
  const url = `${(await nginx()).secure}/small`;
  const setUps = [{}, { home, args: ON }, { args: ['--history', '7d', '--history-size', '50mb'] }];
  const all = [];
  // Two processes of one set-up differ by several percent, so this takes more rounds than the other parts.
  for (let i = 0; i < 4 * rounds; i++) all.push(await rates(url, setUps, seconds));
  const ratios = (setUp, by) => all.map((each) => each[setUp][by] / each[0][by]);
  const spread = (values) =>
    `${median(values).toFixed(3)} (${Math.min(...values).toFixed(2)} to ${Math.max(...values).toFixed(2)})`;
  const isMet = median(ratios(1, 0)) >= 0.85;
  report('requests in a second, to those without history', spread(ratios(1, 0)), 'at least 0.85', isMet);
  report('the same in a CPU second', spread(ratios(1, 1)));
  report('the same in a second, while history is at its size', spread(ratios(2, 0)));
}

export async function history(_, options) {
  const [small, large] = [homeWith(10_000), homeWith(EXCHANGES)];
  report(
    `history of ${round(EXCHANGES)} exchanges`,
    `${round(fs.statSync(`${large}/history/traffic.db`).size / 2 ** 20)} MiB`,
  );
  const extra = await extraStart(large);
  report('the start takes longer by', `${round(extra)} ms`, 'at most 100 ms', extra <= 100);
  const few = await browse(small, () => {});
  const many = await browse(large, (label, { rows, time }, most) =>
    report(label, `${round(time)} ms, ${rows} rows`, most && `under ${most} ms`, time < most),
  );
  report(
    'CPU time in the second after a search is stopped',
    `${round(many.afterStop)} s`,
    'under 0.1 s',
    many.afterStop < 0.1,
  );
  const memory = `${round(many.resident)} MiB, and ${round(few.resident)} with 10,000`;
  report('resident after those searches', memory, 'at most 10% more', many.resident <= 1.1 * few.resident);
  await throughput(large, options);
}
