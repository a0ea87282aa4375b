// A Playwright project with four workers records an app with a login into a folder, and runs without the app.
import { execFile, execFileSync } from 'node:child_process';
import { randomBytes, randomUUID } from 'node:crypto';
import fs from 'node:fs';
import http from 'node:http';
import { createRequire } from 'node:module';
import path from 'node:path';
import { fileURLToPath } from 'node:url';
import express from 'express';
import { chromium } from 'playwright-core';
import { expect, onTestFinished, test } from 'vitest';
import { headlessPath, QUICK_FLAGS } from '../support/browser.ts';
import { needs } from '../support/needs.ts';
import { serve, tempDir } from '../support/origins.ts';

const SCRIPT = `for (const button of document.querySelectorAll('button[id]')) button.onclick = async () => {
  const { accessToken } = await (await fetch('/api/token', { method: 'POST' })).json();
  const { role, exp } = JSON.parse(atob(accessToken.split('.')[1].replaceAll('-', '+').replaceAll('_', '/')));
  const answer = await fetch('/api/' + button.id, { headers: { authorization: 'Bearer ' + accessToken } });
  document.querySelector('output').value = exp * 1000 < Date.now() ? 'expired' : (await answer.json()).title + ', ' + role;
};`;

function shop(secrets) {
  const users = new Map();
  const issue = (user, lead = '') => {
    const secret = randomBytes(24).toString('hex');
    secrets.push(secret);
    users.set(lead + secret, user);
    return lead + secret;
  };
  const userOf = (req) => users.get(/session=(\w+)/.exec(req.headers.cookie)?.[1]);
  const page = (body) => `<link rel="icon" href="data:,">${body}`;
  const part = (value) => Buffer.from(JSON.stringify(value)).toString('base64url');
  const form = () => `<form method="post" action="/login"><input type="hidden" name="_csrf" value="${issue()}">
    <input name="user"><input type="password" name="password"><button>Log in</button></form>`;
  const home = (
    user,
  ) => `<h1>Hello, ${user}</h1><button id="orders">Orders</button><button id="invoices">Invoices</button>
    <output></output><script src="/app.js"></script>`;
  return express()
    .use((_, res, next) => next(void res.set('X-Request-Id', randomUUID())))
    .get('/', (req, res) => res.send(page(userOf(req) ? home(userOf(req)) : form())))
    .get('/app.js', (_, res) => res.type('js').send(SCRIPT))
    .post('/login', express.urlencoded(), ({ body }, res) => {
      if (body.password === `${body.user}-correct-horse-9` && users.has(body._csrf))
        res.cookie('session', issue(body.user), { httpOnly: true, maxAge: 3_600_000 });
      res.redirect('/');
    })
    .post('/api/token', (req, res) => {
      const [sub, iat] = [userOf(req), Math.floor(Date.now() / 1000)];
      const claims = { sub, role: sub === 'ann' ? 'admin' : 'customer', iat, exp: iat + 600, jti: randomUUID() };
      res.json({ accessToken: issue(sub, `${part({ alg: 'HS256' })}.${part(claims)}.`) });
    })
    .get('/api/:part', (req, res) => {
      const user = users.get(req.headers.authorization?.slice('Bearer '.length));
      res.status(user ? 200 : 401).json({ title: `${req.params.part} of ${user}` });
    });
}

test('four workers record two users, replay offline, and record again without a change', {
  timeout: 400_000,
}, async () => {
  const secrets = ['correct-horse-9'];
  const server = http.createServer(shop(secrets));
  const APP = `http://shop.localhost:${await serve(server)}`;
  const args = [...QUICK_FLAGS, '--host-resolver-rules=MAP * ~NOTFOUND,EXCLUDE 127.0.0.1'];
  const browser = await chromium.launchServer({ executablePath: headlessPath(), args, host: '127.0.0.1' });
  onTestFinished(() => browser.close());
  const repository = tempDir();
  const FOLDER = path.join(repository, 'api');
  const git = (...words) =>
    execFileSync(needs('git'), ['-c', 'user.name=test', '-c', 'user.email=test@localhost', ...words], {
      cwd: repository,
      env: { PATH: process.env.PATH, HOME: repository },
      encoding: 'utf8',
    });
  const run = (more = {}) =>
    new Promise((resolve) => {
      const [BROWSER, HOME] = [browser.wsEndpoint(), tempDir()];
      const { PATH, TMPDIR } = process.env;
      const cwd = fileURLToPath(new URL('project', import.meta.url));
      const env = { PATH, TMPDIR, HOME, OUTPUT: path.join(HOME, 'out'), APP, FOLDER, BROWSER, ...more };
      // The project is plain JavaScript and its workers live for seconds, so compiling it or optimising them is wasted.
      const options = { cwd, env: { ...env, PW_DISABLE_TS_ESM: '1' } };
      const cli = createRequire(import.meta.url).resolve('@playwright/test/cli');
      execFile(process.execPath, ['--no-opt', cli, 'test'], options, (_, stdout, stderr) => resolve(stdout + stderr));
    });
  const passed = /using 4 workers.*4 passed/s;

  expect(await run({ RECORD: '1' })).toMatch(passed);
  git('init', '-q');
  git('add', '.');
  git('commit', '-qm', 'Record');
  expect(await run({ RECORD: '1' })).toMatch(passed);
  expect(git('status', '--porcelain')).toBe('');

  server.close().closeAllConnections();
  expect(await run()).toMatch(passed);
  const files = git('ls-files').trim().split('\n');
  const all = files.map((file) => file + fs.readFileSync(path.join(repository, file), 'utf8')).join();
  expect([secrets.length, secrets.filter((secret) => all.includes(secret))]).toEqual([25, []]);
  expect(files.filter((file) => /GET_app\.js.*\.js$/.test(file))).toHaveLength(1);
});
