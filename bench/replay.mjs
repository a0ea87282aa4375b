// How soon a large recording is ready, and whether a request costs more in it than in a small one.
import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import { entryName, writeEntry } from '../dist/mocks/folder/entries.js';
import { medianTimes, repeater } from './kit/load.mjs';
import { startMumpsimus } from './kit/processes.mjs';
import { median, report, round } from './kit/report.mjs';

const [FEW, MANY] = [20, 20_000];
const HEADERS = ['Content-Type', 'application/json', 'Cache-Control', 'no-store', 'Vary', 'Accept-Encoding'];
const urlOf = (n) => `http://shop.localhost:9/api/items?id=${n}`;
const bodyOf = (n) => JSON.stringify({ id: n, text: 'tea '.repeat(100) });

const FORMS = {
  folder(place, count) {
    for (let n = 0; n < count; n++) {
      const request = { method: 'GET', url: urlOf(n), headers: ['Accept', '*/*'] };
      const response = { status: 200, headers: HEADERS, body: Buffer.from(bodyOf(n)) };
      writeEntry(place, entryName('GET', urlOf(n)), { request, response, recordedAt: new Date().toISOString() });
    }
  },
  'HAR file'(place, count) {
    const headers = HEADERS.flatMap((name, at) => (at % 2 ? [] : { name, value: HEADERS[at + 1] }));
    const entries = Array.from({ length: count }, (_, n) => ({
      startedDateTime: new Date().toISOString(),
      request: { method: 'GET', url: urlOf(n), headers: [{ name: 'Accept', value: '*/*' }] },
      response: { status: 200, headers, content: { text: bodyOf(n) } },
    }));
    fs.writeFileSync(place, JSON.stringify({ log: { entries } }));
  },
};

export async function replay(_ports, { rounds }) {
  const scratch = fs.mkdtempSync(path.join(os.tmpdir(), 'mumpsimus-replay-'));
  for (const [form, write] of Object.entries(FORMS)) {
    const sizes = [];
    for (const count of [FEW, MANY]) {
      const place = path.join(scratch, `${form}-${count}`);
      write(place, count);
      const starts = [];
      let proxy;
      for (let i = 0; i < rounds; i++) {
        await proxy?.stop();
        proxy = await startMumpsimus({ args: ['--replay', place] });
        starts.push(proxy.startMs);
      }
      sizes.push({ proxy, start: median(starts), connection: await repeater(proxy, urlOf(count - 1)) });
    }
    const [few, many] = await medianTimes(
      sizes.map(({ connection }) => connection),
      2000,
    );
    report(
      `ready to replay a ${form} of 20,000 entries`,
      `${round(sizes[1].start)} ms`,
      'under 2 s',
      sizes[1].start < 2000,
    );
    report(
      'a request there, to one among 20',
      `${round(many)} to ${round(few)} ms`,
      '1.2 times at most',
      many / few <= 1.2,
    );
    for (const { proxy } of sizes) await proxy.stop();
  }
  fs.rmSync(scratch, { recursive: true });
}
