// What differs from system to system. `npm run test:system` runs it on Linux, macOS and Windows.
import { once } from 'node:events';
import http from 'node:http';
import { chromium } from 'playwright-core';
import { expect, onTestFinished, test } from 'vitest';
import { chromiumPath } from '../support/browser.ts';
import { httpOrigin, httpsOrigin, tempFile } from '../support/origins.ts';
import { homeWith, MUMPSIMUS, NODE, node, onWindows, startDaemon, there } from './kit.ts';

const rule = (call) => `import { pipeBody, replace } from 'mumpsimus';\r\nexport default ${call};\r\n`;
const page = (_req, res) => res.setHeader('content-type', 'text/html').end('<h1>a cat</h1>');
const GET = "require('https').get(process.argv[2], (res) => res.pipe(process.stdout));";

async function textAt({ port }, url) {
  const request = http.get({ host: '127.0.0.1', port, path: url, headers: { host: new URL(url).host }, agent: false });
  const [response] = await once(request, 'response');
  return (await response.toArray()).join('');
}

test('Chromium shows a rewritten HTTPS page, an edit applies at once, and the web logger lists it', async () => {
  const daemon = await startDaemon({ 'shop.localhost.ts': rule("replace('cat', 'tiger')") });
  const args = [
    `--proxy-server=127.0.0.1:${daemon.port}`,
    '--proxy-bypass-list=*;<-loopback>',
    '--host-resolver-rules=MAP * ~NOTFOUND,EXCLUDE 127.0.0.1',
    `--ignore-certificate-errors-spki-list=${daemon.pin}`,
  ];
  const browser = await chromium.launch({ executablePath: chromiumPath(), args });
  onTestFinished(() => browser.close());
  const tab = await browser.newPage();
  const url = `https://shop.localhost:${await httpsOrigin(page)}/animals`;
  const heading = async () => (await tab.goto(url)) && tab.textContent('h1');
  expect(await heading()).toBe('a tiger');

  daemon.write('shop.localhost.ts', rule("replace('cat', 'lion')"));
  await expect.poll(heading).toBe('a lion');

  await tab.goto(/Web logger +(\S+)/.exec(daemon.output())[1]);
  await tab.getByText('/animals').first().waitFor();
});

test('`run` finds the daemon however the drive is spelled, and sends Node through it', async () => {
  const daemon = await startDaemon({ 'localhost.ts': rule("replace('cat', 'tiger')") });
  const home = there(daemon.home).replace(/^[A-Z]:/, (drive) => drive.toLowerCase());
  const url = `https://localhost:${await httpsOrigin(page)}/`;
  const { ended } = node(MUMPSIMUS, 'run', '--home', home, '--', NODE, there(tempFile('get.cjs', GET)), url);
  expect(await ended).toEqual({ code: 0, output: '<h1>a tiger</h1>' });
});

test("`env` sets up the system's own shell", async () => {
  const daemon = await startDaemon({ 'localhost.ts': rule("replace('cat', 'tiger')") });
  const env = `"${NODE}" "${MUMPSIMUS}" env ${onWindows ? 'cmd' : 'sh'} --home "${there(daemon.home)}"`;
  const request = `"${NODE}" "${there(tempFile('get.cjs', GET))}" https://localhost:${await httpsOrigin(page)}/`;
  const lines = onWindows
    ? ['@echo off', `${env} > "%~dp0set.cmd"`, 'call "%~dp0set.cmd"', request].join('\r\n')
    : `eval "$(${env})"; ${request}`;
  const script = there(tempFile(onWindows ? 'try.cmd' : 'try.sh', lines));
  const shell = onWindows ? ['cmd.exe', ['/c', script]] : ['sh', [script]];
  const start = `require('child_process').spawnSync(...${JSON.stringify(shell)}, { stdio: 'inherit' })`;
  expect((await node(there(tempFile('start.cjs', start))).ended).output).toBe('<h1>a tiger</h1>');
});

test('output that nobody reads holds up neither the traffic nor the exit', async () => {
  const chatty = `export default (req, res) => {
    console.log('x'.repeat(200_000));
    console.error('x'.repeat(200_000));
    res.end('answered', () => req.path === '/last' && process.emit('SIGINT'));
  };`;
  const { flags, note } = homeWith({ 'default.js': chatty });
  // The parent stops reading once its small buffer is full.
  const parent = `const child = require('child_process').spawn(process.execPath, ${JSON.stringify([MUMPSIMUS, ...flags.map(String)])});
    for (const stream of [child.stdout, child.stderr]) stream.pause();
    child.on('exit', (code) => process.exit(code ?? 1));
    setTimeout(() => child.kill('SIGKILL'), 60_000);`;
  const { ended } = node(there(tempFile('parent.cjs', parent)));
  const daemon = await note();
  for (const path of [...'123456789', 'last']) {
    expect(await textAt(daemon, `http://shop.localhost/${path}`)).toBe('answered');
  }
  expect((await ended).code).toBe(0);
});

test("pipeBody uses the system's shell, and says when a command is missing", async () => {
  const upper = "process.stdin.on('data', (text) => process.stdout.write(String(text).toUpperCase()));";
  const command = `"${NODE}" "${there(tempFile('upper.cjs', upper))}"`;
  const daemon = await startDaemon({
    'a.localhost.ts': rule(`pipeBody(${JSON.stringify(command)})`),
    'b.localhost.ts': rule("pipeBody('no-such-command')"),
  });
  const port = await httpOrigin(page);
  expect(await textAt(daemon, `http://a.localhost:${port}/`)).toBe('<H1>A CAT</H1>');
  expect(await textAt(daemon, `http://b.localhost:${port}/`)).toBe('<h1>a cat</h1>');
  await expect.poll(daemon.output).toMatch(/`no-such-command`.*(?:not found|not recogni[sz]e)/);
});

test('a site file for an IPv6 address has a name that every system allows', async () => {
  const daemon = await startDaemon({ '[--1]@3000.js': "export default (req, res) => res.end('six');" });
  expect(await textAt(daemon, 'http://[::1]:3000/')).toBe('six');
});

test('a port on which a server listens for all addresses is not taken from it', async () => {
  const port = await httpOrigin(page, '0.0.0.0');
  const { home } = homeWith({});
  for (const command of [[], ['doctor']]) {
    const { ended } = node(MUMPSIMUS, ...command, '--home', there(home), '--port', port, '--no-logger');
    expect(await ended).toEqual({ code: 1, output: expect.stringContaining(`port ${port} is in use`) });
  }
});
