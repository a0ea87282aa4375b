import compression from 'compression';
import express from 'express';
import { inject, replace } from 'mumpsimus';
import { createElement as h, Suspense, use } from 'react';
import { renderToPipeableStream } from 'react-dom/server';
import { expect, test } from 'vitest';
import { openPage } from '../support/browser.ts';
import { h2Origin, httpsOrigin } from '../support/origins.ts';
import { finished, startProxy } from '../support/proxy.ts';

/** A page whose shell is sent at once, and whose list follows when `data` resolves. */
function shop(data) {
  const List = () => h('p', { id: 'list' }, use(data));
  const body = h('body', null, h('h1', null, 'Le café du cat'), h(Suspense, { fallback: 'Loading' }, h(List)));
  const page = h('html', null, h('head', null, h('title', null, 'Shop')), body);
  return (req, res) => {
    if (req.url !== '/') return res.writeHead(404).end();
    res.setHeader('Content-Type', 'text/html; charset=utf-8');
    res.setHeader('Content-Security-Policy', "default-src 'none'; script-src 'nonce-own'");
    const stream = renderToPipeableStream(page, { nonce: 'own', onShellReady: () => stream.pipe(res) });
  };
}

test.each([
  ['Express with compression', (app) => httpsOrigin(express().use(compression(), app)), /^(br|gzip)$/],
  ['HTTP/2', h2Origin, /^none$/],
])(
  'a React page from %s shows its shell before its end, with inject and replace applied',
  async (_, serve, coding) => {
    let sendList;
    const port = await serve(shop(new Promise((resolve) => (sendList = resolve))));
    const proxy = await startProxy([
      inject({ style: 'h1 { color: rgb(1, 2, 3) }', script: 'window.early = !document.body', early: true }),
      inject({ script: 'document.title += " (patched)"' }),
      replace('cat', 'tiger'),
      replace(/(\d+) items/g, '$1 bargains'),
    ]);
    const page = await openPage(proxy);
    await page.goto(`https://shop.localhost:${port}/`, { waitUntil: 'commit' });
    await page.getByText('Loading').waitFor();
    expect(await page.evaluate('[document.readyState, window.early]')).toEqual(['loading', true]);
    expect(await page.textContent('h1')).toBe('Le café du tiger');
    expect(await page.evaluate('getComputedStyle(document.querySelector("h1")).color')).toBe('rgb(1, 2, 3)');

    sendList('3 items for a cat');
    await page.getByText('3 bargains for a tiger').waitFor();
    await page.waitForLoadState();
    expect(await page.title()).toBe('Shop (patched)');
    const { headers } = (await finished(proxy, 'type:html')).originResponse;
    expect(headers.find((_, at) => /^content-encoding$/i.test(headers[at - 1])) ?? 'none').toMatch(coding);
  },
  60_000,
);
