import fs from 'node:fs';
import path from 'node:path';
import { chromium } from 'playwright-core';
import { expect, onTestFinished, test } from 'vitest';
import { chromiumPath } from '../support/browser.ts';
import { curl } from '../support/clients.ts';
import { needs } from '../support/needs.ts';
import { httpOrigin, httpsOrigin, selfSigned, tempFile } from '../support/origins.ts';
import { inTerminal } from '../support/terminal.ts';
import { gnomeUser, hasEnded, ON, userOf } from './desktop-kit.ts';

/** Whatever the browser asks of other hosts on its own account is answered here. */
const TIGER = `import { replace } from 'mumpsimus';
  export default [(req, res, next) => (req.host === 'shop.test' ? next() : res.end()), replace('cat', 'tiger')];`;
const page = (_req, res) => res.setHeader('Content-Type', 'text/html').end('<p>a cat</p>');

test('a Chromium with no proxy flag gets the rewritten page, and still gets the page once the daemon is gone', {
  timeout: 90_000,
}, async () => {
  const user = await gnomeUser();
  const before = user.settings();
  // Browsers send localhost around every proxy, so the origin has another name.
  const origin = selfSigned('DNS:shop.test');
  const [url, pem] = [`https://shop.test:${await httpsOrigin(page, origin)}/`, tempFile('origin.crt', origin.cert)];
  const flags = ['--use', tempFile('a.js', TIGER), '--resolve', '*=127.0.0.1', '--upstream-ca', pem];
  const on = await user.mumpsimus(...ON, ...flags);
  expect(on).toMatchObject({
    code: 0,
    stderr: '',
    stdout: expect.stringMatching(/will:[\s\S]*on: GNOME uses the proxy/),
  });
  const certutil = (...args) => user.run('certutil', '-d', `sql:${user.HOME}/.pki/nssdb`, ...args);
  certutil('-A', '-n', 'origin', '-t', 'C,,', '-i', pem);

  const args = ['--host-resolver-rules=MAP shop.test 127.0.0.1,MAP * ~NOTFOUND,EXCLUDE 127.0.0.1'];
  const browser = await chromium.launch({ executablePath: chromiumPath(), args, env: user.env });
  onTestFinished(() => browser.close());
  const tab = await browser.newPage();
  const text = async () => (await tab.goto(url)) && tab.textContent('p');
  expect(await text()).toBe('a tiger');

  // This client trusts the origin alone, as an app that pins its certificate does.
  const pinning = () => curl({ port: user.daemon().port, ca: origin.cert }, url).catch(() => ({}));
  await expect.poll(async () => (await pinning()).text).toBe('<p>a cat</p>');
  expect(await text()).toBe('a tiger');

  const { stdout } = await user.mumpsimus('status');
  expect(stdout).toMatch(/^Web logger +http:\S+#token=\w/m);
  expect(fs.readFileSync(/^Log +(.*)/m.exec(stdout)[1], 'utf8')).not.toContain('shop.test');

  await user.cutPower();
  expect(user.settings()).toContain('proxy.pac');
  expect(await text()).toBe('a cat');
  expect((await user.mumpsimus('status')).stdout).toMatch(/is off[\s\S]*have not been put back/);
  expect((await user.mumpsimus('doctor', '--port', 0, '--no-logger')).stdout).toMatch(
    /^problem .*\n +Fix: Run `mumpsimus off`/m,
  );

  expect(await user.mumpsimus('off', '--untrust')).toMatchObject({
    code: 0,
    stdout: expect.stringContaining('Removed'),
  });
  expect(user.settings()).toBe(before);
  expect(certutil('-L')).not.toContain('mumpsimus');
  expect(fs.readdirSync(path.join(user.HOME, '.config/autostart'))).toEqual([]);
});

test("a company's proxy becomes the parent, and is back after kill -9", async () => {
  const user = await gnomeUser();
  const company = await httpOrigin((req, res) => res.end(`company ${req.headers['proxy-authorization']}`));
  user.set('mode', 'manual');
  user.set('ignore-hosts', "['*.inside.localhost', '127.0.0.*', '<local>']");
  const http = { host: '127.0.0.1', port: company, 'use-authentication': true };
  for (const [key, value] of Object.entries({
    ...http,
    'authentication-user': 'me',
    'authentication-password': "it's@",
  }))
    user.set(key, value, '.http');
  const before = user.settings();
  const { output } = await user.mumpsimus(...ON, '--resolve', 'intranet=127.0.0.1');
  expect(output).toContain(`through your present proxy, http://127.0.0.1:${company}/\n`);
  const daemon = user.daemon();
  const port = await httpOrigin((_req, res) => res.end('direct'));
  const answers = ['shop.localhost', 'a.inside.localhost', '127.0.0.1', 'intranet'].map((host) =>
    curl(daemon, `http://${host}:${port}/`),
  );
  expect((await Promise.all(answers)).map(({ text }) => text)).toEqual([
    `company Basic ${btoa("me:it's@")}`,
    'direct',
    'direct',
    'direct',
  ]);

  process.kill(daemon.pid, 'SIGKILL');
  await expect.poll(() => fs.existsSync(path.join(user.state, 'off.sh'))).toBe(false);
  expect(user.settings()).toBe(before);
});

test('the settings come back when the guard and the daemon are told to end together', async () => {
  const user = await gnomeUser();
  const before = user.settings();
  await user.mumpsimus(...ON);
  const [guard] = user.guards().map(Number);
  for (const signal of ['SIGHUP', 'SIGINT', 'SIGTERM']) process.kill(guard, signal);
  process.kill(user.daemon().pid, 'SIGTERM');
  await expect.poll(() => fs.existsSync(path.join(user.state, 'off.sh'))).toBe(false);
  expect(user.settings()).toBe(before);
});

test('after a power cut and an uninstall, the next login puts back a PAC file, which was the parent', async () => {
  const user = await gnomeUser();
  const company = await httpOrigin((req, res) =>
    res.end(req.url.startsWith('/') ? `function FindProxyForURL() { return 'PROXY ${req.headers.host}'; }` : 'company'),
  );
  user.set('autoconfig-url', `"http://127.0.0.1:${company}/it's?a=1&b=$(x)"`);
  user.set('mode', 'auto');
  const before = user.settings();
  await user.mumpsimus(...ON);
  expect((await curl(user.daemon(), 'http://shop.test/')).text).toBe('company');
  await user.cutPower();
  fs.rmSync(path.join(user.HOME, '.mumpsimus'), { recursive: true });
  user.run('gio', 'launch', path.join(user.HOME, '.config/autostart/mumpsimus-off.desktop'));
  expect(user.settings()).toBe(before);
});

test('off keeps what the user has set since, and stops the daemon though config.json is broken', async () => {
  const user = await gnomeUser();
  await user.mumpsimus(...ON);
  const { pid } = user.daemon();
  expect(await user.mumpsimus(...ON)).toMatchObject({ code: 0, stderr: expect.stringContaining('on already') });
  // The guard of an earlier `on` may be late.
  user.run('sh', path.join(user.state, 'off.sh'), 1);
  expect(user.settings()).toContain('proxy.pac');
  user.set('autoconfig-url', 'http://mine.localhost/a.pac');
  const mine = user.settings();
  fs.writeFileSync(path.join(user.HOME, '.mumpsimus/config.json'), '{');
  expect(await user.mumpsimus('off')).toMatchObject({ code: 0, stdout: expect.stringContaining('has stopped') });
  expect(user.settings()).toBe(mine);
  await expect.poll(() => hasEnded(pid)).toBe(true);
});

test('it changes nothing without a yes, or when the daemon cannot start', async () => {
  const user = await gnomeUser();
  const before = user.settings();
  expect(await user.mumpsimus('on')).toMatchObject({
    code: 1,
    stderr: expect.stringMatching(/set GNOME[\s\S]*add --yes/),
  });
  const terminal = inTerminal(['on'], { env: user.env });
  await terminal.shows(/Go on\?/);
  terminal.press('\n');
  expect(await terminal.exited).toBe(1);
  expect(fs.existsSync(path.join(user.HOME, '.pki'))).toBe(false);
  const failed = await user.mumpsimus(...ON, '--upstream-ca', 'absent.pem');
  expect(failed).toMatchObject({ code: 1, stderr: expect.stringMatching(/did not start[\s\S]*absent\.pem/) });
  await expect.poll(() => fs.existsSync(path.join(user.state, 'off.sh'))).toBe(false);
  expect(user.settings()).toBe(before);
});

test('a step that cannot be done is handed to the user, and is no success', async () => {
  needs('gsettings', 'certutil');
  // This backend forgets each value at once.
  const user = userOf({ XDG_CURRENT_DESKTOP: 'GNOME', GSETTINGS_BACKEND: 'memory' });
  const stderr = expect.stringMatching(/give http:\S+proxy\.pac\S* as the automatic proxy in Settings/);
  expect(await user.mumpsimus(...ON)).toMatchObject({ code: 1, stdout: expect.stringContaining('not set'), stderr });

  const bare = userOf({ XDG_CURRENT_DESKTOP: 'XFCE', PATH: '' });
  const refused = await bare.mumpsimus(...ON);
  expect(refused).toMatchObject({
    code: 1,
    stderr: expect.stringMatching(/nothing was switched on[\s\S]*libnss3-tools/),
  });
  expect(fs.existsSync(path.join(bare.HOME, '.mumpsimus/running'))).toBe(false);
});

test('off --untrust removes the CA of another home, also after a plain off', async () => {
  const user = await gnomeUser();
  await user.mumpsimus(...ON, '--home', path.join(user.HOME, 'other'));
  await user.mumpsimus('off');
  expect((await user.mumpsimus('off', '--untrust')).stdout).toContain('Removed the CA');
});
