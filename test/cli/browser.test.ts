import fs from 'node:fs';
import net from 'node:net';
import os from 'node:os';
import path from 'node:path';
import { chromium } from 'playwright-core';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { chromiumFlags } from '../../src/setup/browser/chromium.ts';
import { findBrowser } from '../../src/setup/browser/find.ts';
import { fullUrl, withWorkingScheme } from '../../src/setup/browser/url.ts';
import { chromiumPath } from '../support/browser.ts';
import { launch, mumpsimus, startDaemon } from '../support/daemon.ts';
import {
  closedPort,
  httpOrigin,
  httpsOrigin,
  identity,
  selfSigned,
  serve,
  tempDir,
  tempFile,
} from '../support/origins.ts';
import { here } from './here.ts';

const FREE = ['--port', 0, '--logger-port', 0];
const HEADLESS = ['--headless', '--disable-gpu', '--host-resolver-rules=MAP * ~NOTFOUND,EXCLUDE 127.0.0.1'];
/** Rewrites local pages. Any other request is answered here, so none can leave the machine. */
const SITE = `import { replace } from 'mumpsimus';
  export default [(req, res, next) => (req.host.endsWith('localhost') ? next() : res.end()), replace('cat', 'tiger')];`;

const page = (_, res) => res.setHeader('Content-Type', 'text/html').end('<p>a cat</p>');

describe('real Chromium', () => {
  test('shows a rewritten HTTPS page on localhost, through a daemon that lasts as long as it does', async () => {
    const url = `https://localhost:${await httpsOrigin(page)}/`;
    const flags = [...FREE, '--use', tempFile('a.js', SITE), '--upstream-ca', tempFile('a.pem', identity.cert)];
    const run = await mumpsimus([
      'browser',
      url,
      ...flags,
      '--browser',
      chromiumPath(),
      '--',
      ...HEADLESS,
      '--dump-dom',
    ]);
    expect(run).toMatchObject({ code: 0, stdout: expect.stringContaining('<p>a tiger</p>') });
  });

  test('opens a site that has only HTTP, and makes no request of its own for a form', async () => {
    const site = `export default (req, res) => {
      if (req.ssl) return res.writeHead(502, { 'Content-Type': 'text/html' }).end('<p>no HTTPS</p>');
      res.setHeader('Content-Type', 'text/html').end('<p>plain page</p><form><input name=name><input name=email><input name=city>');
    };`;
    const daemon = await startDaemon({ sites: { 'default.js': site } });
    const flags = ['--home', daemon.home, '--browser', chromiumPath(), '--', ...HEADLESS, '--dump-dom'];
    expect((await mumpsimus(['browser', 'http://legacy.example.com/', ...flags])).stdout).toContain('plain page');
    const { exchanges } = await (await daemon.api('exchanges')).json();
    expect(exchanges.filter(({ url }) => !url.startsWith('http://legacy.example.com/'))).toEqual([]);
  });

  test('--fresh has nothing of earlier runs, and leaves nothing behind', { timeout: 90_000 }, async () => {
    const cached = (_, res) => res.writeHead(200, { 'Content-Type': 'text/html', 'Cache-Control': 'max-age=9999' });
    let visits = 0;
    const url = `http://localhost:${await httpOrigin((req, res) => cached(req, res).end(`visit ${req.url === '/' && ++visits}`))}/`;
    const { home } = await startDaemon();
    const open = async (...flags) => {
      const common = ['--home', home, '--browser', chromiumPath(), '--', ...HEADLESS, '--dump-dom'];
      return /visit \d/.exec((await mumpsimus(['browser', url, ...flags, ...common])).stdout)?.[0];
    };
    expect([await open(), await open(), await open('--fresh')]).toEqual(['visit 1', 'visit 1', 'visit 2']);
    expect(fs.readdirSync(path.join(home, 'browser'))).toHaveLength(1);
  });

  test("accepts the running daemon's certificates, also after a restart, and no others", async () => {
    const stranger = selfSigned();
    const home = tempDir();
    const chain = () => stranger.cert + fs.readFileSync(path.join(home, 'certs/ca.crt'), 'utf8');
    const first = await startDaemon({ home, sites: { 'default.js': SITE } });
    // This origin shows the CA's public certificate beside its own, which must not help it.
    const untrusted = await httpsOrigin(page, { key: stranger.key, cert: chain() });
    const [secure, plain] = [await httpsOrigin(page), await httpOrigin(page)];

    const debugging = [...HEADLESS, '--remote-debugging-port=0'];
    const run = launch([
      'browser',
      '--home',
      home,
      '--browser',
      chromiumPath(),
      '--log-level',
      'debug',
      '--',
      ...debugging,
    ]);
    const browser = await chromium.connectOverCDP((await run.until(/DevTools listening on (\S+)\n/))[1]);
    onTestFinished(async () => {
      run.child.kill();
      await run.exited;
    });
    const tab = await browser.contexts()[0].newPage();
    const textAt = async (url) => (await tab.goto(url)) && tab.textContent('p');
    expect(await textAt(`http://localhost:${plain}/`)).toBe('a tiger');
    expect(await textAt(`https://localhost:${secure}/`)).toBe('a tiger');
    const { exchanges } = await (await first.api('exchanges')).json();
    expect(exchanges.map(({ url }) => url).filter((url) => !url.includes('localhost'))).toEqual([]);

    first.child.kill('SIGINT');
    await first.exited;
    const trust = ['--upstream-ca', tempFile('a.pem', identity.cert), '--passthrough', `localhost@${untrusted}`];
    await launch(['--home', home, '--port', first.port, '--no-logger', ...trust]).until(/curl /);
    expect(await textAt(`https://shop.localhost:${secure}/`)).toBe('a tiger');
    await expect(tab.goto(`https://localhost:${untrusted}/`)).rejects.toThrow(/ERR_CERT_/);

    run.child.kill('SIGTERM');
    expect(await run.exited).toBe(0);
  });
});

describe('with a stand-in for the browser', () => {
  function standIn(script, name = 'chromium') {
    const file = tempFile(name, `#!/bin/sh\n${script}`);
    fs.chmodSync(file, 0o755);
    return file;
  }

  test.each([
    ['example.test/a', 'https://example.test/a'],
    ['localhost:3000', 'http://localhost:3000'],
    ['http://example.test', 'http://example.test'],
  ])('%s means %s', (typed, url) => expect(fullUrl(typed)).toBe(url));

  test('it opens the address, in a profile within the home', async () => {
    const [typed, url] = ['example.test/a', 'https://example.test/a'];
    const [home, PATH] = [tempDir(), path.dirname(standIn('printf "%s\\n" "$@"'))];
    const nowhere = ['--upstream-proxy', `http://127.0.0.1:${await closedPort()}`];
    const { stdout } = await mumpsimus(['browser', typed, '--home', home, ...FREE, ...nowhere], { env: { PATH } });
    const flags = stdout.trim().split('\n');
    expect(flags.at(-1)).toBe(url);
    expect(flags).toContain(`--user-data-dir=${path.join(home, 'browser/chromium')}`);
  });

  test.each([
    [['80'], 'http'],
    [['80', '443'], 'https'],
  ])('a bare name whose open ports are %j is opened with %s', async (open, scheme) => {
    const reply = (head) => `HTTP/1.1 ${open.includes(/:(\d+) /.exec(head)[1]) ? 200 : 502} X\r\n\r\n`;
    const parent = await serve(
      net.createServer((socket) => socket.once('data', (head) => socket.write(reply(String(head))))),
    );
    const daemon = { options: { upstreamProxy: `http://127.0.0.1:${parent}` } };
    expect(await withWorkingScheme('https://legacy.test/a', daemon)).toBe(`${scheme}://legacy.test/a`);
  });

  test("a bare name's ports are each tried through the shell's proxy for that scheme", async () => {
    const parentFor = async (port) => {
      const reply = (head) => `HTTP/1.1 ${String(head).includes(`:${port} `) ? 200 : 403} X\r\n\r\n`;
      const server = net.createServer((socket) => socket.once('data', (head) => socket.write(reply(head))));
      return `http://127.0.0.1:${await serve(server)}`;
    };
    vi.stubEnv('http_proxy', await parentFor(80)).stubEnv('https_proxy', await parentFor(443));
    onTestFinished(() => void vi.unstubAllEnvs());
    const daemon = { pid: process.pid, options: { shellProxy: { http: 'http_proxy', https: 'https_proxy' } } };
    expect(await withWorkingScheme('https://both.test/a', daemon)).toBe('https://both.test/a');
  });

  test('a Firefox that cannot be set up is reported, and not opened without the CA', async () => {
    const run = await mumpsimus(['browser', '-q', ...FREE, '--browser', standIn('exit 3', 'firefox')]);
    expect(run).toMatchObject({
      code: 1,
      stderr: expect.stringMatching(/Cannot have .* trust the CA: it ended with status 3/),
    });
  });

  test('a browser that fails is reported in its own words', async () => {
    const run = await mumpsimus([
      'browser',
      '-q',
      ...FREE,
      '--browser',
      standIn('echo "Missing X server" >&2; exit 3'),
    ]);
    expect(run.stderr).toMatch(/ended with status 3\.\nMissing X server\n.*--headless/);
    expect(run.code).toBe(1);
  });

  test('a second command joins the open browser, unless it would need another proxy', async () => {
    const program = standIn('case "$*" in *--stay*) echo open; exec sleep 30;; esac; echo "$2"');
    const common = ['browser', '--home', tempDir(), '--browser', program, ...FREE];
    const first = launch([...common, '--', '--stay']);
    await first.until(/^open/m);
    const [proxy] = /http:\/\/127\.0\.0\.1:\d+/.exec(first.stderr);
    expect((await mumpsimus(common)).stdout).toBe(`--proxy-server=${proxy}\n`);
    const other = await mumpsimus([...common, '--insecure', 'a.test']);
    expect(other).toMatchObject({ code: 1, stderr: expect.stringContaining('Close it first') });
    first.child.kill('SIGINT');
    expect(await first.exited).toBe(0);
  });
});

test.each([
  ['linux', undefined, '/usr/bin/chromium-browser'],
  ['linux', undefined, '/opt/microsoft/msedge/msedge'],
  ['linux', 'brave', '/usr/bin/brave'],
  ['darwin', undefined, '/Applications/Google Chrome.app/Contents/MacOS/Google Chrome'],
  ['darwin', undefined, '/Users/zoe/Applications/Chromium.app/Contents/MacOS/Chromium'],
  ['darwin', '/Applications/Brave Browser.app', '/Applications/Brave Browser.app/Contents/MacOS/Brave Browser'],
  ['win32', undefined, 'C:\\Local\\Google\\Chrome\\Application\\chrome.exe'],
  ['win32', undefined, 'C:\\x86\\Microsoft\\Edge\\Application\\msedge.exe'],
  ['linux', undefined, '/usr/bin/firefox-esr'],
  ['darwin', 'firefox', '/Applications/Firefox.app/Contents/MacOS/firefox'],
  ['win32', 'Firefox', 'C:\\x86\\Mozilla Firefox\\firefox.exe'],
  ['win32', 'edge', 'C:\\x86\\Microsoft\\Edge\\Application\\msedge.exe'],
  ['win32', 'brave', 'C:\\bin\\brave.exe'],
])('on %s, with --browser %s, it finds %s', (platform, named, installed) => {
  const PATH = platform === 'win32' ? 'C:\\Windows;C:\\bin' : '/bin:/usr/bin';
  const env = { PATH, LOCALAPPDATA: 'C:\\Local', 'PROGRAMFILES(X86)': 'C:\\x86' };
  for (const [name, value] of Object.entries(env)) vi.stubEnv(name, value);
  vi.spyOn(process, 'platform', 'get').mockReturnValue(platform);
  vi.spyOn(os, 'homedir').mockReturnValue('/Users/zoe');
  vi.spyOn(fs, 'accessSync').mockReturnValue();
  const stat = vi.spyOn(fs, 'statSync').mockImplementation((file) => ({ isFile: () => file === installed }));
  onTestFinished(() => vi.restoreAllMocks().unstubAllEnvs());
  expect(findBrowser(named)).toBe(installed);
  stat.mockReturnValue({ isFile: () => false });
  expect(() => findBrowser(named)).toThrow('--browser');
});

test("the sandbox is left out for root alone, and the user's features join ours", () => {
  const flagsFor = (uid) => {
    vi.spyOn(process, 'getuid').mockReturnValueOnce(uid);
    return chromiumFlags('p', { host: 'h', port: 1, pin: 'k' }, ['--disable-features=Mine']);
  };
  expect(flagsFor(0)).toContain('--no-sandbox');
  const flags = flagsFor(1000);
  expect(flags).not.toContain('--no-sandbox');
  expect(flags).toContain('--do-not-de-elevate');
  expect(flags.filter((flag) => flag.startsWith('--disable-features'))).toEqual([
    expect.stringMatching(/Translate.*,Mine$/),
  ]);
});

test.each(['./index.html', '/srv/index.html', 'C:\\site\\index.html'])(
  'the path %s is not taken for a host',
  async (file) => {
    expect(await here(['browser', file])).toMatchObject({ code: 2, stderr: expect.stringContaining('file://') });
  },
);
