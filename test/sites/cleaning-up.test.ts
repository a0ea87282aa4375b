import { once } from 'node:events';
import fs from 'node:fs';
import net from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import { expect, onTestFinished, test, vi } from 'vitest';
import { Repeats } from '../../src/cli/daemon/repeats.ts';
import { curl } from '../support/clients.ts';
import { startDaemon } from '../support/daemon.ts';
import { httpOrigin } from '../support/origins.ts';
import { openSites, says } from './kit.ts';

/** What site files have passed to `tell`. */
function listen() {
  const told = [];
  vi.stubGlobal('tell', (word) => told.push(word));
  onTestFinished(() => vi.unstubAllGlobals());
  return told;
}

/** Waits for several turns of a timer, in which any other timer of that period would have fired too. */
async function afterTicksOf(word, told) {
  told.length = 0;
  await expect.poll(() => told.filter((each) => each === word).length).toBeGreaterThan(5);
  return new Set(told);
}

async function takenPort() {
  const server = net.createServer().listen(0, '127.0.0.1');
  await once(server, 'listening');
  onTestFinished(() => server.close());
  return { port: server.address().port, free: () => once(server.close(), 'close') };
}

test.each(
  Object.entries({
    'an interval': 'setInterval(tick, 2);',
    'a chain of timeouts': '(function again() { tick(); setTimeout(again, 2); })();',
    'an async loop': '(async () => { for (;;) { tick(); await new Promise((go) => setTimeout(go, 2)); } })();',
    'node:timers': "import timers from 'node:timers'; timers.setInterval(tick, 2);",
    'node:timers/promises':
      "const { setTimeout } = require('timers/promises'); (async () => { for (;;) tick(await setTimeout(2)); })();",
    globalThis: 'globalThis.setInterval(tick, 2);',
    'a name taken from global': 'const setInterval = global.setInterval; setInterval(tick, 2);',
    'an async interval':
      "(async () => { for await (const _ of require('timers/promises').setInterval(2)) tick(); })();",
    'the scheduler': "(async () => { for (;;) tick(await require('timers/promises').scheduler.wait(2)); })();",
    promisify:
      "const sleep = require('util').promisify(setTimeout); (async () => { for (;;) tick(await sleep(2)); })();",
  }),
)('%s stops with its version', async (_, code) => {
  const told = listen();
  const version = (word) => `const tick = () => tell('${word}');\n${code}\nmodule.exports.default = [];`;
  const { write, logged } = await openSites({ 'default.js': version('old') });
  await afterTicksOf('old', told);
  write('default.js', version('new'));
  await expect.poll(() => logged.length).toBe(1);
  await afterTicksOf('new', told);
  expect(await afterTicksOf('new', told)).toEqual(new Set(['new']));
});

test("a failed save's timers stop, and those of the last good version and of an unchanged module go on", async () => {
  const told = listen();
  const ticking = (word) => `setInterval(() => tell('${word}'), 2);`;
  const { write, reports, answers, at } = await openSites({
    '_clock.js': ticking('module'),
    'default.js': `import './_clock.js'; ${ticking('good')} ${says('good')}`,
    'b.localhost.js': `${ticking('other')} export default [];`,
  });
  write('default.js', `import './_clock.js'; ${ticking('bad')} throw new Error('no');`);
  await reports(/no$/);
  await afterTicksOf('good', told);
  expect(await afterTicksOf('good', told)).toEqual(new Set(['good', 'module', 'other']));
  fs.rmSync(at('default.js'));
  await answers('origin');
  expect(await afterTicksOf('other', told)).toEqual(new Set(['other']));
});

test('an exchange that is under way keeps its timers through a save, and an interval ends with it', async () => {
  const told = listen();
  const waiting = `export default (req, res) => {
    setInterval(() => { tell('old'); if (globalThis.mayAnswer && !res.writableEnded) setTimeout(() => res.end('old')); }, 5);
  };`;
  const { write, get, logged } = await openSites({ 'default.js': waiting });
  const answer = get();
  await afterTicksOf('old', told);
  write('default.js', `setInterval(() => tell('new'), 5); ${says('new')}`);
  await expect.poll(() => logged.length).toBe(1);
  await afterTicksOf('old', told);
  vi.stubGlobal('mayAnswer', true);
  expect(await answer).toBe('old');
  await afterTicksOf('new', told);
  expect(await afterTicksOf('new', told)).toEqual(new Set(['new']));
});

test('a file that listens gets its port again at each save, and frees it when it is deleted', async () => {
  const { port, free } = await takenPort();
  await free();
  const serving = (word) =>
    `require('http').createServer((req, res) => res.end('${word}')).listen(${port}, '127.0.0.1'); module.exports = [];`;
  const ask = () =>
    fetch(`http://127.0.0.1:${port}/`).then(
      (reply) => reply.text(),
      () => 'closed',
    );
  const { write, at } = await openSites({ 'default.js': serving('one') });
  for (const word of ['two', 'three']) {
    write('default.js', serving(word));
    await expect.poll(ask).toBe(word);
  }
  fs.rmSync(at('default.js'));
  await expect.poll(ask).toBe('closed');
});

test('clean-ups run last first, before the next version, and at the end, but not for a syntax error', async () => {
  const told = listen();
  vi.stubGlobal('pause', () => sleep(20));
  const version = (word) => `import { onCleanup } from 'mumpsimus';
    tell('start ${word}');
    onCleanup(async () => { await pause(); tell('end ${word}'); });
    onCleanup(() => null.x);
    export default (Mf) => { Mf.onCleanup(() => tell('factory ${word}')); return (req, res) => res.end('${word}'); };`;
  const { write, answers, reports, sites, logged } = await openSites({ 'default.js': version('a') });
  write('default.js', '(');
  await reports(/SyntaxError/);
  expect(told).toEqual(['start a']);
  write('default.js', version('b'));
  await answers('b');
  await sites.close();
  expect(told).toEqual(['start a', 'factory a', 'end a', 'start b', 'factory b', 'end b']);
  expect(logged[1].msg).toMatch(/^default\.js:4: TypeError.*\(while cleaning up\)$/);
});

test("a server's error names its file, and an error that repeats is printed once, with a count", async () => {
  const { port } = await takenPort();
  const daemon = await startDaemon({
    sites: {
      'a.localhost.js': `require('net').createServer().listen(${port}, '127.0.0.1'); module.exports = [];`,
      'b.localhost.js': "module.exports = (req, res) => { throw new Error('broken'); };",
      'c.localhost.js':
        "for (let n = 0; n < 9; n++) setTimeout(() => { throw new Error('again'); }); module.exports = [];",
    },
  });
  await daemon.until(/a\.localhost\.js: uncaught Error: listen EADDRINUSE/);
  for (const path of ['one', 'two']) expect((await curl(daemon, `http://b.localhost/${path}`)).status).toBe(500);
  daemon.child.kill('SIGTERM');
  await daemon.exited;
  expect(daemon.stderr.match(/c\.localhost.*/g)).toEqual([
    'c.localhost.js:1: uncaught Error: again',
    'c.localhost.js:1: uncaught Error: again (8 more times)',
  ]);
  expect(daemon.stderr.match(/broken.*/g)).toEqual(['broken (GET http://b.localhost/one)', 'broken (1 more time)']);
});

test('counts come ever more rarely, and an error that has stayed away is printed in full again', () => {
  vi.useFakeTimers();
  onTestFinished(() => vi.useRealTimers());
  const lines = [];
  const { report } = new Repeats({ error: (line) => lines.push(line) });
  for (let second = 0; second < 35; second++) {
    report('error', 'no');
    vi.advanceTimersByTime(1000);
  }
  vi.advanceTimersByTime(60_000);
  report('error', 'no');
  expect(lines).toEqual(['no', 'no (4 more times)', 'no (10 more times)', 'no (20 more times)', 'no']);
});

test('the error of a server that a module opens names the file that called it', async () => {
  const { port } = await takenPort();
  const sites = {
    '_go.js': "import net from 'node:net'; export const go = (port) => net.createServer().listen(port, '127.0.0.1');",
    'default.js': `import { go } from './_go.js'; go(${port}); export default [];`,
  };
  const daemon = await startDaemon({ sites });
  await daemon.until(/EADDRINUSE/);
  expect(daemon.output).toMatch(/default\.js: uncaught .*EADDRINUSE/);
});

test.each(['fetch', 'globalThis.fetch'])('a file may wrap the global fetch, which it takes as %s', async (real) => {
  const port = await httpOrigin((req, res) => res.end(req.headers['x-wrapped']));
  const site = `const real = ${real};
    globalThis.fetch = (url) => real(url, { headers: { 'x-wrapped': 'once' } });
    export default async (req, res) => res.end(await (await fetch('http://localhost:${port}/')).text());`;
  const daemon = await startDaemon({ sites: { 'default.js': site } });
  expect((await curl(daemon, 'http://shop.localhost/')).text).toBe('once');
});
