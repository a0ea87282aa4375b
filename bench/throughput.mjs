// Work per CPU second under each load, beside whichever peers are installed.
import assert from 'node:assert/strict';
import { setTimeout as sleep } from 'node:timers/promises';
import { gunzipSync } from 'node:zlib';
import { MIB } from './kit/bodies.mjs';
import { fetchOn, http1, tunnel } from './kit/clients.mjs';
import { http1Rate, http2Rate, perCpuSecond, repeater } from './kit/load.mjs';
import { openViewer } from './kit/logger-api.mjs';
import { BULK_MIB, nginx, PAGE } from './kit/nginx.mjs';
import { installedPeers, relay } from './kit/peers.mjs';
import { onOneCore, startMumpsimus } from './kit/processes.mjs';
import { median, printTable, report, round } from './kit/report.mjs';

export const REWRITE_RULE = "export default (m) => m.replace((text) => text.replaceAll('cat', 'tiger'));";
const MIDDLEWARE = `export default (req, res, next) => {
  req.headers['x-debug'] = 'on';
  res.on('headers', (headers) => { headers['x-debug'] = 'on'; });
  next();
};`;

const LOADS = {
  http: (proxy, { plain }, seconds) => http1Rate(proxy, `${plain}/small`, seconds),
  https: (proxy, { secure }, seconds) => http1Rate(proxy, `${secure}/small`, seconds),
  h2: (proxy, { secure }, seconds) => http2Rate(proxy, `${secure}/small`, seconds),
  async rewrite(proxy, { secure }, seconds) {
    const body = await fetchOn(await http1(proxy, secure), '/page.html');
    assert.ok(String(body[0] === 0x1f ? gunzipSync(body) : body) === PAGE.replaceAll('cat', 'tiger'), 'wrong rewrite');
    return http1Rate(proxy, `${secure}/page.html`, seconds);
  },
  async bulk(proxy, { secure }, seconds) {
    const { ask } = await repeater(proxy, `${secure}/bulk`);
    async function download() {
      assert.equal(await ask(), BULK_MIB * MIB);
      return BULK_MIB;
    }
    return perCpuSecond(proxy, [download], seconds);
  },
  'new-host'(proxy, { secure }, seconds) {
    let hosts = 0;
    async function handshake() {
      (await tunnel(proxy, new URL(secure.replace('//', `//n${++hosts}.`)))).destroy();
      return 1;
    }
    return perCpuSecond(proxy, [handshake], seconds);
  },
};

const withSite = (text) => startMumpsimus({ sites: { 'localhost.js': text } });
const OURS = { name: 'Mumpsimus', start: (rewrite) => (rewrite ? withSite(REWRITE_RULE) : startMumpsimus()) };

async function watched() {
  const proxy = await startMumpsimus();
  await openViewer(proxy);
  return proxy;
}

/** By load: who else runs it, to be compared with Mumpsimus apart from the peers. */
const BESIDE = {
  https: [
    { name: 'Mumpsimus with a middleware of the user', ours: true, start: () => withSite(MIDDLEWARE) },
    { name: 'Mumpsimus with a viewer connected', ours: true, start: watched },
  ],
  bulk: [relay],
};

async function trial(contender, load, seconds) {
  const origins = await nginx();
  const proxy = await contender.start(load === 'rewrite');
  try {
    return await onOneCore(proxy, async () => {
      await sleep(500);
      const limit = (120 + 2 * seconds) * 1000;
      const stuck = sleep(limit, undefined, { ref: false }).then(() => assert.fail('it stopped answering'));
      return { rate: await Promise.race([LOADS[load](proxy, origins, seconds), stuck]), peak: proxy.peak() };
    });
  } finally {
    await proxy.stop();
  }
}

/** The contenders take turns, so that a slow minute of the machine's hits them all. Gives each one's median trial. */
async function race(contenders, load, { seconds, rounds }) {
  const trials = new Map(contenders.map((contender) => [contender, []]));
  for (let i = 0; i < rounds; i++) {
    for (const [contender, done] of trials) {
      try {
        done.push(await trial(contender, load, seconds));
      } catch (error) {
        if (contender === OURS || contender.ours) throw error;
        console.error(`${load}: ${contender.name} failed: ${error.message.slice(0, 300)}`);
      }
    }
  }
  const summaryOf = (done) => ({
    rate: median(done.map(({ rate }) => rate)),
    peak: Math.max(...done.map(({ peak }) => peak)),
  });
  return new Map([...trials].filter(([, done]) => done.length > 0).map(([who, done]) => [who, summaryOf(done)]));
}

export async function throughput(_ports, { loads = Object.keys(LOADS), ...options }) {
  const unknown = loads.find((load) => !Object.hasOwn(LOADS, load));
  if (unknown) throw new Error(`There is no load "${unknown}". The loads are: ${Object.keys(LOADS).join(', ')}.`);
  await nginx();
  const peers = installedPeers(options.peers);
  const peerRows = [];
  const otherRows = [];
  let highest = 0;
  for (const load of loads) {
    console.error(`Running ${load}…`);
    const able = peers.filter(({ lacks }) => !lacks.includes(load));
    const beside = BESIDE[load] ?? [];
    const results = await race([OURS, ...beside, ...able], load, options);
    const { rate, peak } = results.get(OURS);
    const rates = peers.map((peer) => results.get(peer)?.rate);
    const fastest = Math.max(0, ...rates.filter(Boolean));
    const cells = rates.map((each, i) => (each ? round(each) : able.includes(peers[i]) ? 'failed' : ''));
    peerRows.push([load, round(rate), fastest ? `${(rate / fastest).toFixed(2)}x` : '', ...cells, round(peak)]);
    highest = Math.max(highest, peak);
    for (const contender of beside.filter((each) => results.has(each))) {
      const other = results.get(contender);
      otherRows.push([load, contender.name, round(other.rate), `${(other.rate / rate).toFixed(2)}x`]);
      if (contender.ours) highest = Math.max(highest, other.peak);
    }
  }
  printTable(['Load', 'Mumpsimus', 'To the fastest peer', ...peers.map(({ name }) => name), 'Peak MiB'], peerRows);
  if (otherRows.length > 0) printTable(['Load', 'Run by', 'Per CPU second', 'To plain Mumpsimus'], otherRows);
  report('most memory under any load', `${round(highest)} MiB`, 'under 300 MiB', highest < 300);
}
