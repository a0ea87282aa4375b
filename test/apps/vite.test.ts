import fs from 'node:fs';
import path from 'node:path';
import { mapRemote, replace } from 'mumpsimus';
import { createServer } from 'vite';
import { expect, onTestFinished, test } from 'vitest';
import { openPage } from '../support/browser.ts';
import { closedPort, tempDir } from '../support/origins.ts';
import { startProxy } from '../support/proxy.ts';

/** A login as frameworks have it: Origin is checked against Host, and the cookie and the redirect name that host. */
function login(req, res, next) {
  const self = `http://${req.headers.host}`;
  if (req.url === '/login' && req.method === 'POST') {
    if (req.headers.origin !== self) return res.writeHead(403).end('cross-site request');
    return res.writeHead(303, { Location: `${self}/`, 'Set-Cookie': 'user=ann; Domain=localhost; HttpOnly' }).end();
  }
  if (req.url === '/login') return res.setHeader('Content-Type', 'text/html').end('<form method=post><button>Log in');
  if (req.url === '/' && req.headers.cookie !== 'user=ann')
    return res.writeHead(302, { Location: `${self}/login` }).end();
  next();
}

test('a Vite dev server stands in for an HTTPS host, with a login and hot reload', async () => {
  const root = tempDir();
  const saveModule = (text) =>
    fs.writeFileSync(path.join(root, 'main.js'), `document.body.textContent = '${text}'; import.meta.hot.accept();`);
  fs.writeFileSync(
    path.join(root, 'index.html'),
    '<!doctype html><body><script type="module" src="/main.js"></script>',
  );
  saveModule('one cat');
  const port = await closedPort();
  const plugins = [{ name: 'login', configureServer: (server) => void server.middlewares.use(login) }];
  const server = { host: '127.0.0.1', port, strictPort: true };
  const vite = await createServer({ root, configFile: false, logLevel: 'silent', plugins, server });
  onTestFinished(() => vite.close());
  await vite.listen();

  const proxy = await startProxy([mapRemote(`http://localhost:${port}`), replace(' cat', ' tiger', 'path:/main.js')]);
  const page = await openPage(proxy);
  await page.goto('https://www.shop.localhost/');
  expect(page.url()).toBe('https://www.shop.localhost/login');
  const connected = page.waitForEvent('console', (message) => message.text().includes('[vite] connected'));
  await page.getByText('Log in').click();
  await page.getByText('one tiger').waitFor();
  expect(page.url()).toBe('https://www.shop.localhost/');

  await connected;
  await page.evaluate('window.kept = true');
  saveModule('two cats');
  await page.getByText('two tigers').waitFor();
  expect(await page.evaluate('window.kept')).toBe(true);
  expect(proxy.traffic.list('is:websocket host:=www.shop.localhost status:101')).toHaveLength(1);
}, 60_000);
