// Time and memory as bodies grow.
import assert from 'node:assert/strict';
import { Readable } from 'node:stream';
import { text } from 'node:stream/consumers';
import { drainSlowly, MIB, zeros } from './kit/bodies.mjs';
import { fetchOn, h2, http1 } from './kit/clients.mjs';
import { startMumpsimus } from './kit/processes.mjs';
import { median, report, round } from './kit/report.mjs';
import { REWRITE_RULE } from './throughput.mjs';

const FIVE_GB = Math.ceil(5e9 / MIB);
/** In MiB a second: well under what the proxy can carry, so that the reader sets the pace. */
const SLOW = 100;
const withRule = () => startMumpsimus({ sites: { 'localhost.js': REWRITE_RULE } });

export async function rewriting(ports) {
  const proxy = await withRule();
  const connection = await http1(proxy, `http://localhost:${ports.plain}`);
  const perMegabyte = [];
  for (const megabytes of [1, 10, 50]) {
    const times = [];
    for (let i = 0; i < 7; i++) {
      const began = performance.now();
      assert.ok(
        (await fetchOn(connection, `/text/${megabytes * 1e6}`, { keep: false })) > megabytes * 1.02e6,
        'not rewritten',
      );
      times.push(performance.now() - began);
    }
    perMegabyte.push(median(times) / megabytes);
  }
  const figure = `${perMegabyte.map(round).join(', ')} ms per MB`;
  report(
    'rewriting 1, 10 and 50 MB',
    figure,
    'within twice the first',
    perMegabyte.every((each) => each < 2 * perMegabyte[0]),
  );
  await proxy.stop();
}

const transfers = {
  async download(connection) {
    const { request, response } = connection.open(`/zeros/${FIVE_GB}`);
    request.end();
    return drainSlowly(await response, SLOW);
  },
  async upload(connection) {
    const { request, response } = connection.open(`/sink/${SLOW}`, 'POST');
    Readable.from(zeros(FIVE_GB)).pipe(request);
    return Number(await text(await response));
  },
};

export async function streaming(ports) {
  for (const [version, connect, port] of [
    ['HTTP/1.1', http1, ports.tls],
    ['HTTP/2', h2, ports.h2],
  ]) {
    for (const [name, transfer] of Object.entries(transfers)) {
      const proxy = await startMumpsimus();
      const samples = [];
      const sampler = setInterval(() => samples.push(proxy.resident()), 250);
      assert.equal(await transfer(await connect(proxy, `https://localhost:${port}`)), FIVE_GB * MIB);
      clearInterval(sampler);
      const [early, late] = [samples.slice(0, samples.length / 2), samples.slice(samples.length / 2)].map((half) =>
        Math.max(...half),
      );
      report(
        `5 GB ${name} to a slow reader, ${version}`,
        `${round(early)} MiB, then ${round(late)} MiB`,
        'flat',
        late < early + 20,
      );
      await proxy.stop();
    }
  }
}

export async function bomb(ports) {
  const proxy = await withRule();
  const connection = await http1(proxy, `http://localhost:${ports.plain}`);
  await fetchOn(connection, '/page');
  const [resident, cpu] = [proxy.resident(), proxy.cpuSeconds()];
  const size = await fetchOn(connection, `/bomb/${Math.ceil(1e10 / MIB)}`, { keep: false });
  const cost = proxy.peak() - resident;
  const figure = `${round(cost)} MiB more, ${round(proxy.cpuSeconds() - cpu)} CPU seconds`;
  // The compressed body is held too, once as it came and once in one piece.
  report(
    `${round(size / 1e6)} MB that expand to 10 GB, under a rule`,
    figure,
    'the 64 MiB limit and the body',
    cost < 64 + (3 * size) / MIB,
  );
  await proxy.stop();
}
