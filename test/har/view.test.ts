import fs from 'node:fs';
import path from 'node:path';
import { expect, test } from 'vitest';
import { openPage } from '../support/browser.ts';
import { launch, mumpsimus } from '../support/daemon.ts';
import { tempDir, tempFile } from '../support/origins.ts';
import { exchange, foreignHar, harText } from '../traffic/records.ts';

const ours = () => tempFile('ours.har', harText([exchange({ url: 'https://shop.test/cart' })]));

test('view shows all exchanges of several files, with the bodies beside them, whatever config.json limits', async () => {
  const entry = {
    request: { url: 'https://shop.test/beside' },
    response: { status: 200, content: { _file: 'a.txt' } },
  };
  const other = tempFile('other.har', foreignHar(entry, { request: {} }));
  fs.writeFileSync(path.join(path.dirname(other), 'a.txt'), 'a tiger');
  const home = path.dirname(tempFile('config.json', '{"maxExchanges":1,"logger":false}'));
  const run = launch(['view', ours(), other, '--home', home]);
  const [, link, base, token] = await run.until(/Web logger +((\S+)#token=(\S+))\n/);
  expect(run.stdout).toMatch(/ours\.har: 1 exchange\n.*other\.har: 1 exchange\n/);
  expect(run.stderr).toMatch(/log\.entries\[1\]\.request\.url is missing/);

  const page = await openPage();
  await page.goto(link);
  for (const name of ['/cart', '/beside']) await page.getByText(name).first().waitFor();
  const body = await fetch(`${base}api/exchanges/2/bodies/response`, { headers: { authorization: `Bearer ${token}` } });
  expect(await body.text()).toBe('a tiger');
  run.child.kill('SIGINT');
  expect(await run.exited).toBe(0);
});

test.runIf(process.platform === 'linux')(
  '--open gives the browser an address that leads to the link once',
  async () => {
    const folder = tempDir();
    fs.writeFileSync(path.join(folder, 'xdg-open'), '#!/bin/sh\necho "$1" > "$0.url"\n', { mode: 0o755 });
    const run = launch(['view', ours(), '--open'], { env: { PATH: folder } });
    const [, link] = await run.until(/Web logger +(\S+)\n/);
    const opened = () => fs.readFileSync(path.join(folder, 'xdg-open.url'), 'utf8');
    await expect.poll(opened, { timeout: 20_000 }).toMatch(/^http:\/\/127\.0\.0\.1:\d+\/[\w-]+\n$/);
    expect((await fetch(opened(), { redirect: 'manual' })).headers.get('location')).toBe(link);
    await expect(fetch(opened(), { redirect: 'manual' })).rejects.toThrow();
  },
);

test('view says what is wrong with its files, and starts nothing', async () => {
  const results = await Promise.all([[], [ours(), 'absent.har']].map((files) => mumpsimus(['view', ...files])));
  expect(results).toMatchObject([
    { code: 2, stdout: '', stderr: expect.stringContaining('Name a HAR file') },
    { code: 1, stdout: '', stderr: expect.stringContaining('Cannot read absent.har') },
  ]);
});

test('a port that view holds is blamed on it, and env does not point programs at it', async () => {
  const home = tempDir();
  const [, port] = await launch(['view', ours(), '--home', home]).until(/Web logger +http:\/\/127\.0\.0\.1:(\d+)/);
  expect((await mumpsimus(['--home', home, '--port', port])).stderr).toContain('in use by `mumpsimus view`');
  expect((await mumpsimus(['env', '--home', home])).stderr).toContain('No proxy of the home');
});
