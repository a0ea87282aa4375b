// `npm run soak -- [EXCHANGES] [--connections N] [--saves N]`: mixed traffic amid trouble, all of it verified.
import { once } from 'node:events';
import fs from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { parseArgs } from 'node:util';
import WebSocket from 'ws';
import { bodyFor } from './kit/bodies.mjs';
import { fetchOn, h2, http1, tunnel } from './kit/clients.mjs';
import { openViewer } from './kit/logger-api.mjs';
import { startMumpsimus, startOrigin } from './kit/processes.mjs';
import { median, report, round } from './kit/report.mjs';
import { Breakpoints } from './soak/breakpoints.mjs';
import { deadOrigins } from './soak/dead-origins.mjs';
import { outOfDescriptors, outOfDisk } from './soak/shortages.mjs';

const number = (value) => ({ type: 'string', default: value });
const { values, positionals } = parseArgs({
  allowPositionals: true,
  options: { exchanges: number('500000'), connections: number('2000'), saves: number('1000') },
});
const counts = [positionals.join(' ') || values.exchanges, values.connections, values.saves];
const unreadable = counts.find((text) => !/^[1-9][\d,_]*$/.test(text));
if (unreadable !== undefined) giveUp(`"${unreadable}" is not a count. Write one as in "npm run soak -- 2000000".`);
const [EXCHANGES, CONNECTIONS, SAVES] = counts.map((text) => Number(text.replace(/\D/g, '')));
const AT_ONCE = Math.min(100, CONNECTIONS);
/** Before this many exchanges the store is still filling, and memory is meant to grow. */
const SETTLED = 100_000;
const site = (version) => `import { replace } from 'mumpsimus';\nconst version: number = ${version};
export default [replace('cat', 'tiger'), (req, res, next) => (req.path === '/version' ? res.end(\`\${version}\`) : next())];`;

function giveUp(why) {
  console.error(why);
  process.exit(1);
}

const ports = await startOrigin();
const proxy = await startMumpsimus({ sites: { 'rules.localhost.ts': site(0) }, args: ['--idle-timeout', '2s'] });
const origins = {
  plain: `http://localhost:${ports.plain}`,
  tls: `https://localhost:${ports.tls}`,
  h2: `https://localhost:${ports.h2}`,
};
const tally = { started: 0, failed: 0, wrong: 0, troubles: 0, cutLookedWhole: 0, saves: 0 };
const running = () => tally.started < EXCHANGES;
const breakpoints = new Breakpoints(proxy);

function httpLane(connect, origin) {
  const rewritten = origin.includes('rules.');
  return async () => {
    const connection = await connect(proxy, origin);
    const exchange = async (id) => {
      if (rewritten) {
        const path = `/${id % 3 === 0 ? 'flow' : 'words'}/${id}`;
        return [await fetchOn(connection, path), bodyFor(id).replaceAll('cat', 'tiger')];
      }
      return [
        await (id % 5 === 0 ? fetchOn(connection, '/echo', { body: bodyFor(id) }) : fetchOn(connection, `/own/${id}`)),
        bodyFor(id),
      ];
    };
    return { name: `${connect.name} to ${origin}`, exchange, close: connection.close };
  };
}

/** Each exchange is a whole WebSocket: the handshake, a message each way, and the close. */
async function webSocketLane() {
  const exchange = async (id) => {
    const socket = await tunnel(proxy, new URL(origins.plain));
    const client = new WebSocket(`ws://localhost:${ports.plain}/`, { createConnection: () => socket });
    await once(client, 'open');
    client.send(bodyFor(id));
    const [data] = await once(client, 'message');
    client.close();
    await once(client, 'close');
    return [data, bodyFor(id)];
  };
  const standing = await tunnel(proxy, new URL(origins.plain));
  const idle = new WebSocket(`ws://localhost:${ports.plain}/`, { createConnection: () => standing });
  await once(idle, 'open');
  return { name: 'a WebSocket', exchange, close: () => idle.terminate() };
}

const LANE_KINDS = [
  ...Object.values(origins).map((origin) => httpLane(http1, origin)),
  ...[origins.tls, origins.h2].map((origin) => httpLane(h2, origin)),
  httpLane(http1, origins.plain.replace('//', '//rules.')),
  httpLane(h2, origins.h2.replace('//', '//rules.')),
];

const PAUSED_KINDS = [
  breakpoints.lane(http1, origins.plain.replace('//', '//paused.')),
  breakpoints.lane(h2, origins.h2.replace('//', '//paused.')),
];

function kindOfLane(n) {
  if (n % 25 === 0) return webSocketLane;
  if (n % 100 < 3) return PAUSED_KINDS[n % 2];
  return LANE_KINDS[n % LANE_KINDS.length];
}

async function healthyTraffic(lanes) {
  while (running()) {
    const [id, lane] = [++tally.started, lanes.shift()];
    const hung = setTimeout(() => giveUp(`Exchange ${id}, on ${lane.name}, has had no answer for a minute.`), 60_000);
    try {
      const [got, wanted] = await lane.exchange(id).finally(() => clearTimeout(hung));
      if (String(got) !== wanted) tally.wrong++;
    } catch (error) {
      if (++tally.failed <= 5) console.error(error.message);
    }
    lanes.push(lane);
    if (id % 20_000 === 0) console.error(`${round(id)} exchanges, ${round(proxy.resident())} MiB`);
  }
}

/** Clients that leave, and origins that reset or stall, on the same pooled connections as the healthy traffic. */
async function trouble() {
  while (running()) {
    const n = tally.troubles++;
    const origin = Object.values(origins)[n % 3].replace('//', n % 7 < 2 ? '//rules.' : '//');
    const connection = await (n % 2 && origin.startsWith('https') ? h2 : http1)(proxy, origin);
    const path = ['/reset', '/stall/first', '/stall/midway', '/zeros/64', '/echo'][n % 5];
    const { request, response } = connection.open(path, path === '/echo' ? 'POST' : 'GET');
    if (path === '/echo') request.write('half');
    else request.end();
    const whole = response.then(async (reply) => {
      await (path === '/reset' ? reply.toArray() : once(reply, 'close'));
      return path === '/reset' && reply.statusCode === 200 && !reply.rstCode;
    });
    if (
      await Promise.race([
        whole.catch(() => false),
        sleep(path === '/reset' ? 30_000 : 100, path === '/reset', { ref: false }),
      ])
    )
      tally.cutLookedWhole++;
    connection.close();
    // One in a hundred, so that a slow machine is not left with trouble alone.
    do await sleep(50);
    while (running() && tally.troubles > 100 + tally.started / 100);
  }
}

/** In one step: a file that stays empty between two, while this process waits for a core, is rightly reported. */
function save(name, text) {
  fs.writeFileSync(`${proxy.home}/saving`, text);
  fs.renameSync(`${proxy.home}/saving`, `${proxy.home}/sites/${name}`);
}

async function saveSites() {
  while (tally.saves < SAVES) {
    if (tally.saves / SAVES <= tally.started / EXCHANGES) save('rules.localhost.ts', site(++tally.saves));
    await sleep(20);
  }
}

/** Polls for up to 20 s, and returns the last value. A match is final: even an idle daemon opens descriptors briefly. */
async function settle(read, wanted) {
  for (let i = 0; ; i++) {
    const value = await read();
    if (value === wanted || i === 200) return value;
    await sleep(100);
  }
}

/** The watcher of site files and the watchdog's thread open theirs later than the port, so both are made to run first. */
async function descriptorsAtRest() {
  const first = await http1(proxy, 'http://rules.localhost:1');
  await fetchOn(first, '/version');
  first.close();
  save('first.localhost.js', 'export default [];');
  await settle(() => proxy.output.includes('first.localhost.js'), true);
  const counts = [];
  while (counts.length < 10 || new Set(counts.slice(-10)).size > 1)
    counts.push(await sleep(100).then(proxy.descriptors));
  return counts.at(-1);
}

const descriptorsBefore = await descriptorsAtRest();
const viewer = await openViewer(proxy);
viewer.pause();
await breakpoints.start();
const lanes = [];
while (lanes.length < CONNECTIONS) lanes.push(await kindOfLane(lanes.length)());

const samples = [];
let mostDescriptors = 0;
const sampler = setInterval(() => {
  samples.push({ at: tally.started, resident: proxy.resident() });
  mostDescriptors = Math.max(mostDescriptors, proxy.descriptors());
}, 1000);
const began = performance.now();
const [dead] = await Promise.all([
  deadOrigins(proxy, ports, running),
  ...Array.from({ length: AT_ONCE }, () => healthyTraffic(lanes)),
  ...Array.from({ length: 4 }, trouble),
  saveSites(),
]);
clearInterval(sampler);

report(
  'exchanges',
  `${round(tally.started)} in ${round((performance.now() - began) / 1000)} s, on ${lanes.length} connections`,
);
report('healthy requests that failed', tally.failed, 'none', tally.failed === 0);
report('wrong or crossed bodies', tally.wrong, 'none', tally.wrong === 0);
report(
  'cut bodies that hung or looked whole',
  `${tally.cutLookedWhole}, in ${tally.troubles} troubled exchanges`,
  'none',
  tally.cutLookedWhole === 0,
);
const stillPaused = await breakpoints.stop();
report(
  'left waiting at a breakpoint',
  `${stillPaused}, of ${round(breakpoints.paused)} that paused`,
  'none',
  stillPaused === 0 && breakpoints.paused > 0,
);
report(
  'requests lost to a silently dead connection',
  `${dead.lost}, of ${dead.tried}; the longest wait was ${round(dead.longest / 1000)} s`,
  'none',
  dead.lost === 0,
);
const asker = await http1(proxy, 'http://rules.localhost:1');
const version = await settle(async () => Number(await fetchOn(asker, '/version')), SAVES);
report('version of the site file in use', `${version}, after ${tally.saves} saves`, 'the last', version === SAVES);
if (EXCHANGES >= 3 * SETTLED) {
  const late = samples.filter(({ at }) => at > SETTLED).map(({ resident }) => resident);
  const [first, last] = [median(late.slice(0, late.length / 4)), median(late.slice(-late.length / 4))];
  report(
    'resident once the store is full, and at the end',
    `${round(first)} MiB, ${round(last)} MiB`,
    'level',
    last < first * 1.15,
  );
}
for (const each of [asker, ...lanes]) each.close();
viewer.terminate();
const descriptors = await settle(proxy.descriptors, descriptorsBefore);
report(
  'file descriptors before, at most, and after',
  `${descriptorsBefore}, ${mostDescriptors}, ${descriptors}`,
  'as before',
  descriptors === descriptorsBefore,
);
const complaints = proxy.output.split('\n').filter((line) => /error|warn/i.test(line));
report(
  'errors and warnings printed',
  [complaints.length, ...complaints.slice(0, 5)].join('\n'),
  'none',
  complaints.length === 0,
);
await proxy.stop();

await outOfDescriptors(origins);
await outOfDisk(origins);
process.exit();
