import { chromium } from 'playwright-core';
import { expect, onTestFinished, test } from 'vitest';
import { createProxy } from '../../src/index.ts';
import { chromiumPath } from '../support/browser.ts';

test("with the proxy's chromiumArgs, a page registers a service worker", async () => {
  const executablePath = chromiumPath();
  const proxy = await createProxy().listen();
  onTestFinished(() => proxy.close());
  proxy.use((req, res) => res.setHeader('Content-Type', req.path === '/' ? 'text/html' : 'text/javascript').end());
  const browser = await chromium.launch({ executablePath, proxy: { server: proxy.url }, args: proxy.chromiumArgs });
  onTestFinished(() => browser.close());
  const page = await browser.newPage();
  await page.goto('https://shop.localhost/');
  const scope = await page.evaluate(() => navigator.serviceWorker.register('/worker.js').then(({ scope }) => scope));
  expect(scope).toBe('https://shop.localhost/');
});
