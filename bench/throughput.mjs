// Work per CPU second under six loads, beside whichever peers are installed.
import assert from 'node:assert/strict';
import { spawnSync } from 'node:child_process';
import fs from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { gunzipSync } from 'node:zlib';
import { MIB, page } from './kit/bodies.mjs';
import { fetchOn, h2, http1, tunnel } from './kit/clients.mjs';
import { folder, inBench, startMumpsimus, startProxy } from './kit/processes.mjs';
import { median, report, round } from './kit/report.mjs';

const LANES = 32;
export const REWRITE_RULE = "export default (m) => m.replace((text) => text.replaceAll('cat', 'tiger'));";

/** Repeats `work` in each lane for a warm-up and then for `seconds`, and returns the rate per CPU second. */
async function perCpuSecond(proxy, lanes, work, seconds) {
  let rate;
  for (const _phase of ['warm-up', 'measured']) {
    const [before, end] = [proxy.cpuSeconds(), performance.now() + seconds * 1000];
    let done = 0;
    await Promise.all(
      lanes.map(async (lane) => {
        while (performance.now() < end) {
          const amount = await work(lane);
          done += amount;
        }
      }),
    );
    rate = done / (proxy.cpuSeconds() - before);
  }
  return rate;
}

export async function requestRate(proxy, origin, path, seconds, connect = http1) {
  const lanes = [await connect(proxy, origin)];
  await fetchOn(lanes[0], path);
  while (lanes.length < LANES) lanes.push(connect === h2 ? lanes[0] : await connect(proxy, origin));
  const rate = await perCpuSecond(proxy, lanes, (lane) => fetchOn(lane, path, { keep: false }).then(() => 1), seconds);
  for (const lane of lanes) lane.close();
  return rate;
}

function loadsFor(ports, seconds) {
  const secure = `https://localhost:${ports.h2}`;
  let hosts = 0;
  return {
    http: (proxy) => requestRate(proxy, `http://localhost:${ports.plain}`, '/small', seconds),
    https: (proxy) => requestRate(proxy, secure, '/small', seconds),
    h2: (proxy) => requestRate(proxy, secure, '/small', seconds, h2),
    async rewrite(proxy) {
      const body = await fetchOn(await http1(proxy, secure), '/page');
      assert.ok(
        String(body[0] === 0x1f ? gunzipSync(body) : body) === page(100_000).replaceAll('cat', 'tiger'),
        'wrong rewrite',
      );
      return requestRate(proxy, secure, '/page', seconds);
    },
    bulk: async (proxy) =>
      perCpuSecond(
        proxy,
        [await http1(proxy, secure)],
        async (lane) => (await fetchOn(lane, '/zeros/256', { keep: false })) / MIB,
        seconds,
      ),
    'new-host': (proxy) =>
      perCpuSecond(
        proxy,
        [0],
        async () => (await tunnel(proxy, new URL(`https://n${++hosts}.localhost:${ports.h2}`))).destroy() && 1,
        seconds,
      ),
  };
}

/** By name: how to start it, with or without the rewrite rule, and the loads that it cannot serve. */
function contenders(peers) {
  const all = {
    mumpsimus: { start: (rewrite) => startMumpsimus({ sites: rewrite ? { 'localhost.js': REWRITE_RULE } : {} }) },
  };
  const env = { NODE_PATH: `${peers}/node_modules`, NODE_EXTRA_CA_CERTS: `${folder}/origin.crt` };
  for (const [name, lacks] of [
    ['mockttp', []],
    ['http-mitm-proxy', ['h2', 'new-host']],
  ]) {
    if (!peers || !fs.existsSync(`${peers}/node_modules/${name}`)) continue;
    all[name] = {
      lacks,
      start: (rewrite) =>
        startProxy(
          (port) => [process.execPath, inBench('kit/peer.cjs'), name, port, folder, rewrite ? 'rewrite' : ''],
          env,
        ),
    };
  }
  if (peers && spawnSync('mitmdump', ['--version']).status === 0) {
    const settings = [
      `confdir=${folder}/mitmproxy`,
      'connection_strategy=lazy',
      `ssl_verify_upstream_trusted_ca=${folder}/origin.crt`,
    ];
    const flags = (rewrite) =>
      [...settings, rewrite ? 'modify_body=/~s/cat/tiger' : 'stream_large_bodies=1m'].flatMap((each) => [
        '--set',
        each,
      ]);
    all.mitmproxy = {
      start: (rewrite) =>
        startProxy((port) => [
          'mitmdump',
          '--quiet',
          '--listen-host',
          '127.0.0.1',
          '--listen-port',
          port,
          ...flags(rewrite),
        ]),
    };
  }
  return all;
}

async function trial(contender, name, load) {
  const proxy = await contender.start(name === 'rewrite');
  try {
    await sleep(500);
    const stuck = sleep(120_000, undefined, { ref: false }).then(() => assert.fail('it stopped answering'));
    return { rate: await Promise.race([load(proxy), stuck]), peak: proxy.peak() };
  } finally {
    await proxy.stop();
  }
}

export async function throughput(ports, { seconds, rounds, peers }) {
  const field = Object.entries(contenders(peers));
  for (const [name, load] of Object.entries(loadsFor(ports, seconds))) {
    const trials = new Map(field.filter(([, { lacks }]) => !lacks?.includes(name)).map(([who]) => [who, []]));
    for (let i = 0; i < rounds; i++) {
      for (const [who, contender] of field.filter(([each]) => trials.has(each))) {
        try {
          trials.get(who).push(await trial(contender, name, load));
        } catch (error) {
          if (who === 'mumpsimus') throw error;
          console.log(`${name}: ${who} failed: ${error.message.slice(0, 100)}`);
        }
      }
    }
    const rateOf = (who) => median(trials.get(who).map(({ rate }) => rate));
    const peak = Math.max(...trials.get('mumpsimus').map((each) => each.peak));
    report(
      `${name}, per CPU second`,
      `${round(rateOf('mumpsimus'))}, ${round(peak)} MiB peak`,
      'under 350 MiB',
      peak < 350,
    );
    for (const who of [...trials.keys()].slice(1).filter(rateOf)) {
      report(
        `  ${who}`,
        `${round(rateOf(who))}; Mumpsimus does ${(rateOf('mumpsimus') / rateOf(who)).toFixed(2)}x that`,
      );
    }
  }
}
