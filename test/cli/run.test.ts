import { execFileSync, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import fs from 'node:fs';
import net from 'node:net';
import path from 'node:path';
import { describe, expect, test } from 'vitest';
import { systemRoots } from '../../src/tls/roots.ts';
import { launch, mumpsimus, startDaemon } from '../support/daemon.ts';
import { httpOrigin, httpsOrigin, identity, serve, tempDir, tempFile } from '../support/origins.ts';

const FREE = ['--port', 0, '--logger-port', 0];
const SHOW_PROXY = ['sh', '-c', 'echo "$https_proxy"'];
const MARK = { 'default.js': "export default (req, res, next) => { req.headers['x-via'] = 'proxy'; next(); };" };
const COMMIT = 'a'.repeat(40);

/** Debian's python3-requests serves /usr/bin/python3, which need not be the first on PATH. */
const pythonWithRequests = () =>
  ['/usr/bin/python3', 'python3'].find((python) => spawnSync(python, ['-c', 'import requests']).status === 0);

/** Says whether the proxy's site file ran, in a form that each client understands. */
function answer(req, res) {
  const via = req.headers['x-via'] ?? 'direct';
  if (req.url.includes('/info/refs')) return res.end(`${COMMIT}\trefs/heads/${via}\n`);
  if (!req.url.endsWith('/thing')) return res.end(via);
  const versions = { '1.0.0': { name: 'thing', version: '1.0.0', description: via } };
  res.setHeader('Content-Type', 'application/json');
  res.end(JSON.stringify({ name: 'thing', 'dist-tags': { latest: '1.0.0' }, versions }));
}

const node = (code) => (url) => [process.execPath, '-e', code, url];
const nodeGet = (options) =>
  node(`const url = process.argv[1], lib = require(url.split(':')[0]);
    lib.get(url, ${options}, (res) => res.pipe(process.stdout));`);

const CLIENTS = {
  curl: (url) => ['curl', '-sS', url],
  git: (url) => ['git', 'ls-remote', url],
  urllib: (url) => ['python3', '-c', 'import sys, urllib.request as u; print(u.urlopen(sys.argv[1]).read())', url],
  requests: (url) => [pythonWithRequests(), '-c', 'import sys, requests; print(requests.get(sys.argv[1]).text)', url],
  npm: (url) => ['npm', 'view', 'thing', 'description', `--registry=${url}`, '--no-update-notifier'],
  'node get': nodeGet('{}'),
  'node agent': nodeGet('{ agent: new lib.Agent({ keepAlive: true }) }'),
  'node fetch': node('fetch(process.argv[1]).then((res) => res.text()).then(console.log)'),
};

describe('with a running daemon on a port that the command line does not name', () => {
  test.each(Object.keys(CLIENTS))('%s reaches localhost through it, and is recorded', async (name) => {
    const daemon = await startDaemon({ sites: MARK });
    const urls = [`https://localhost:${await httpsOrigin(answer)}/a`, `http://127.0.0.1:${await httpOrigin(answer)}/b`];
    const env = { NO_PROXY: 'localhost,127.0.0.1', no_proxy: '*' };
    const through = (url) => mumpsimus(['run', '--home', daemon.home, '--', ...CLIENTS[name](url)], { env });
    for (const run of await Promise.all(urls.map(through))) {
      expect(run).toMatchObject({ code: 0, stdout: expect.stringContaining('proxy') });
    }
    const recorded = await (await daemon.api('exchanges')).text();
    for (const url of urls) expect(recorded).toContain(url);
  });

  test('a Node program that is slow to take up its connection still gets its answer', async () => {
    const { home } = await startDaemon({ sites: MARK });
    const slow = node(`const req = require('https').get(process.argv[1], (res) => res.pipe(process.stdout));
      const { onSocket } = req;
      req.onSocket = (...args) => {
        Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 300);
        onSocket.apply(req, args);
      };`);
    const url = `https://localhost:${await httpsOrigin(answer)}/`;
    expect((await mumpsimus(['run', '--home', home, '--', ...slow(url)])).output).toBe('proxy');
  });

  test('a Node program hears of a certificate that it does not accept', async () => {
    const { home } = await startDaemon();
    const picky = node(`require('https').get(process.argv[1], { ca: [] }).on('error', (e) => console.log(e.code));`);
    const { output } = await mumpsimus(['run', '--home', home, '--', ...picky('https://shop.localhost:1/')]);
    expect(output).toMatch(/^[A-Z_]*(CERT|SIGNATURE)[A-Z_]*\n$/);
  });

  test('its credentials are passed on', async () => {
    const daemon = await startDaemon({ sites: MARK, args: ['--auth', 'me:p@ss:w/rd%'] });
    const url = `https://localhost:${await httpsOrigin(answer)}/`;
    for (const name of ['curl', 'node get', 'node fetch']) {
      const { stdout } = await mumpsimus(['run', '--home', daemon.home, '--', ...CLIENTS[name](url)]);
      expect(stdout.trim(), name).toBe('proxy');
    }
  });

  test('a flag that the daemon lacks gets a daemon of its own', async () => {
    const { home, port } = await startDaemon({ args: ['--insecure', 'a.test'] });
    const proxyWith = async (...flags) => mumpsimus(['run', '--home', home, ...flags, '--', ...SHOW_PROXY]);
    const [same, other, named] = await Promise.all([
      proxyWith('--insecure', 'a.test'),
      proxyWith('--insecure', 'b.test', ...FREE),
      proxyWith('--insecure', 'b.test', '--port', port),
    ]);
    expect(same.output).toBe(`http://127.0.0.1:${port}\n`);
    expect(other.stdout).toMatch(/^http:\/\/127\.0\.0\.1:\d+\n$/);
    expect(other.stdout).not.toBe(same.stdout);
    expect(named).toMatchObject({ stdout: same.stdout, stderr: expect.stringContaining('ignoring --insecure') });
  });
});

describe('without a running daemon', () => {
  test("one lasts as long as the command, and stdout is the command's alone", async () => {
    const site = tempFile('a.js', "export default (req, res) => { console.log('chatter'); res.end('site'); };");
    const script = 'curl -sS https://shop.localhost/x; echo " $https_proxy $SSL_CERT_FILE"';
    const { code, stdout, stderr } = await mumpsimus(['run', ...FREE, '--use', site, '--', 'sh', '-c', script]);
    expect(stdout).toMatch(/^site http:\S+ \S+\n$/);
    expect(stderr).toMatch(/chatter[\s\S]*200 GET https:\/\/shop\.localhost\/x/);
    expect(code).toBe(0);
    const [, proxy, bundle] = stdout.trim().split(' ');
    const [error] = await once(net.connect(Number(new URL(proxy).port), '127.0.0.1'), 'error');
    expect(error.code).toBe('ECONNREFUSED');
    expect(fs.existsSync(bundle)).toBe(false);
  });

  test("another program on the home's port is not taken for the daemon, even with a stale note", async () => {
    const taken = await httpOrigin((_, res) => res.end('not a proxy'));
    const home = path.dirname(
      tempFile('config.json', JSON.stringify({ port: taken, loggerPort: await serve(net.createServer()) })),
    );
    const note = { pid: process.pid, command: 'start', home, host: '127.0.0.1', port: taken, options: {}, id: 'old' };
    fs.mkdirSync(path.join(home, 'running'));
    fs.writeFileSync(path.join(home, 'running/1.json'), JSON.stringify(note));
    const { code, stdout } = await mumpsimus(['run', '--home', home, '--', ...SHOW_PROXY]);
    expect(code).toBe(0);
    expect(Number(new URL(stdout).port)).not.toBe(taken);
  });

  test("the system's roots, and those that the user had named, are still trusted", async () => {
    const url = `https://localhost:${await httpsOrigin(answer)}/`;
    const env = { CURL_CA_BUNDLE: tempFile('mine.pem', identity.cert), NODE_OPTIONS: '--no-warnings' };
    const script = `curl -sS ${url}; echo " $NODE_OPTIONS"; cat "$SSL_CERT_FILE"`;
    const { stdout } = await mumpsimus(['run', ...FREE, '--passthrough', '*', '--', 'sh', '-c', script], { env });
    expect(stdout).toMatch(/^direct --no-warnings --require /);
    expect(systemRoots().filter((root) => !stdout.includes(root))).toEqual([]);
  });

  test("git's and npm's own proxy and CA settings do not lead around it", async () => {
    const HOME = tempDir();
    const elsewhere = `http://127.0.0.1:${await httpOrigin((_, res) => res.writeHead(418).end())}`;
    execFileSync('git', ['config', '--file', path.join(HOME, '.gitconfig'), 'http.proxy', elsewhere]);
    const npmrc = `https-proxy=${elsewhere}\nnoproxy=localhost\ncafile=${tempFile('a.pem', identity.cert)}\nfetch-retries=0`;
    fs.writeFileSync(path.join(HOME, '.npmrc'), npmrc);
    const url = `https://localhost:${await httpsOrigin(answer)}/`;
    const flags = [...FREE, '--insecure', 'localhost', '--use', tempFile('a.js', MARK['default.js'])];
    const env = { HOME, npm_config_userconfig: path.join(HOME, '.npmrc') };
    for (const name of ['git', 'npm']) {
      expect((await mumpsimus(['run', ...flags, '--', ...CLIENTS[name](url)], { env })).stdout, name).toContain(
        'proxy',
      );
    }
  });

  test.each([
    [['sh', '-c', 'exit 7'], 7, /^$/],
    [['sh', '-c', 'kill -9 $$'], 137, /^$/],
    [['no-such-command'], 127, /Cannot run no-such-command: command not found/],
    [['/'], 126, /Cannot run \/: permission denied/],
    [[], 2, /Name a command/],
  ])('%j exits %i', async (command, status, message) => {
    const { code, stderr } = await mumpsimus(['run', '-q', ...FREE, '--', ...command]);
    expect(stderr).toMatch(message);
    expect(code).toBe(status);
  });

  test.each(['SIGINT', 'SIGTERM'])(
    '%s and stdin reach the command, and the proxy outlasts its clean-up',
    async (signal) => {
      const script = `process.stdin.pipe(process.stdout);
      process.on('${signal}', async () => process.exit((await fetch('https://mumpsimus.internal/')).ok ? 42 : 1));`;
      const run = launch(['run', '-q', ...FREE, '--', process.execPath, '-e', script], { stdin: 'pipe' });
      run.child.stdin.write('typed');
      await run.until(/typed/);
      run.child.kill(signal);
      expect(await run.exited).toBe(42);
    },
  );
});
