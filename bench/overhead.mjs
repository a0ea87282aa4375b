// What the proxy costs when it starts, when it idles, on one request, and with many site files or overrides.
import assert from 'node:assert/strict';
import { setTimeout as sleep } from 'node:timers/promises';
import { http1Rate, medianTimes, repeater } from './kit/load.mjs';
import { callApi } from './kit/logger-api.mjs';
import { nginx } from './kit/nginx.mjs';
import { startMumpsimus } from './kit/processes.mjs';
import { median, report, round } from './kit/report.mjs';

const SITE =
  "import { replace } from 'mumpsimus';\nconst word: string = 'cat';\nexport default replace(word, 'tiger');";

export async function start() {
  const first = await startMumpsimus({ sites: { 'rules.localhost.ts': SITE } });
  await first.stop();
  const [times, sizes] = [[], []];
  for (let i = 0; i < 7; i++) {
    const proxy = await startMumpsimus({ home: first.home });
    await sleep(1000);
    times.push(proxy.startMs);
    sizes.push(proxy.resident());
    await proxy.stop();
  }
  report(
    'listening after, with one TypeScript site',
    `${round(median(times))} ms`,
    'under 400 ms',
    median(times) < 400,
  );
  report('resident when idle', `${round(median(sizes))} MiB`, 'under 90 MiB', median(sizes) < 90);
}

export async function latency() {
  const proxy = await startMumpsimus();
  const url = `${(await nginx()).plain}/small`;
  const [direct, proxied] = await medianTimes([await repeater(undefined, url), await repeater(proxy, url)], 5000);
  report('added to the median request', `${round(proxied - direct)} ms`, 'under 0.2 ms', proxied - direct < 0.2);
  await proxy.stop();
}

export async function sites(_ports, { seconds, rounds }) {
  const { plain } = await nginx();
  const others = Object.fromEntries(Array.from({ length: 1000 }, (_, i) => [`site${i}.localhost.ts`, SITE]));
  const setUps = [{}, others].map((files) => ({
    files,
    rates: [],
    starts: [],
  }));
  for (let i = 0; i < rounds; i++) {
    for (const { files, rates, starts } of setUps) {
      const proxy = await startMumpsimus({ sites: files });
      rates.push(await http1Rate(proxy, `${plain}/small`, seconds));
      starts.push(proxy.startMs);
      await proxy.stop();
    }
  }
  const many = (100 * median(setUps[1].rates)) / median(setUps[0].rates);
  report(
    'rate with 1,000 site files for other hosts',
    `${Math.round(many)}% of that with none`,
    'at least 90%',
    many >= 90,
  );
  report('listening after, with 1,000 site files', `${round(median(setUps[1].starts))} ms`);
}

export async function overrides(_ports, { seconds, rounds }) {
  const { plain } = await nginx();
  const maker = await startMumpsimus();
  for (let i = 0; i < 1000; i++) await callApi(maker, 'POST', 'overrides', { url: `${plain}/item/${i}`, body: '{}' });
  assert.equal((await callApi(maker, 'GET', 'status')).answer.overrides.on, 1000);
  await maker.stop();
  const ratios = [];
  for (let i = 0; i < rounds; i++) {
    // Both run at once, so that a slow moment of the machine's hits them alike.
    const proxies = [await startMumpsimus(), await startMumpsimus({ home: maker.home })];
    const [none, many] = await Promise.all(proxies.map((proxy) => http1Rate(proxy, `${plain}/small`, seconds)));
    ratios.push(none / many);
    await Promise.all(proxies.map((proxy) => proxy.stop()));
  }
  const more = 100 * (median(ratios) - 1);
  report('cost of a request beside 1,000 overrides for its host', `${more.toFixed(1)}% more`, 'at most 5%', more <= 5);
}
