import { expect, test } from 'vitest';
import { openPage } from '../support/browser.ts';
import { startProxy } from '../support/proxy.ts';

test('Chromium accepts the leaves for names, long names and both kinds of address', async () => {
  const proxy = await startProxy((req, res) => res.end(`secure ${req.host}`));
  const page = await openPage(proxy);
  const long = `${'a'.repeat(63)}.${'b'.repeat(63)}.localhost`;
  for (const host of ['shop.localhost', 'my_app.localhost', long, '127.0.0.1', '[::1]']) {
    await page.goto(`https://${host}:8443/`);
    expect(await page.innerText('body')).toBe(`secure ${host.replace(/[[\]]/g, '')}`);
  }
});
