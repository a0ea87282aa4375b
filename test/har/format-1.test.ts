// format-1.har is as `--har` of version 0.1.0 wrote it. Never write it again: it stands for the files that users have.
import fs from 'node:fs';
import { fileURLToPath } from 'node:url';
import { expect, test } from 'vitest';
import { openHar } from '../../src/har/open.ts';
import { curl } from '../support/clients.ts';
import { startProxy } from '../support/proxy.ts';
import { harText } from '../traffic/records.ts';

const FILE = fileURLToPath(new URL('format-1.har', import.meta.url));

test('a file of format 1 opens whole: written again, it has all that it had', () => {
  const before = JSON.parse(fs.readFileSync(FILE, 'utf8')).log.entries;
  const after = JSON.parse(harText(openHar(FILE, expect.fail))).log.entries;
  // That version escaped `url`, and kept the true one beside it.
  const { _url, ...request } = before[0].request;
  expect(_url).toBe('http://shop.localhost:3000/items?filter[id]=1|2');
  before[0].request = { ...request, url: _url };
  expect(after).toMatchObject(before);
});

test('a file of format 1 replays', async () => {
  const proxy = await startProxy([], { replay: FILE });
  const ask = (target) => curl(proxy, `http://shop.localhost:3000${target}`);
  expect([(await ask('/items?filter[id]=1|2')).text, (await ask('/events')).text]).toEqual([
    'a cat',
    'event: move\nid: 7\ndata: a\n\n',
  ]);
});
