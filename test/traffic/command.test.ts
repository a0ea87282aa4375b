// `mumpsimus traffic`, against a running daemon.
import { gzipSync } from 'node:zlib';
import { expect, test } from 'vitest';
import { here } from '../cli/here.ts';
import { breakAt, resume } from '../logger/pausing.ts';
import { harOf, json, originWith, settled, through } from '../logger/support.ts';
import { launch, mumpsimus, startDaemon } from '../support/daemon.ts';
import { tempDir, tempFile } from '../support/origins.ts';

const TOKEN = 'k7Qw93hZx01pLm55';
const TEXT = { 'content-type': 'text/plain' };
const traffic = (daemon, ...args) => mumpsimus(['traffic', ...args, '--home', daemon.home]);
const entries = ({ stdout }) => stdout.split('\n').flatMap((line) => (line ? JSON.parse(line) : []));

test('the list is filtered, as lines for people or as one list entry a line', async () => {
  const [daemon, origin] = await Promise.all([startDaemon(), originWith({ '/gone': [404, TEXT, 'no'] })]);
  expect(await traffic(daemon)).toMatchObject({ code: 0, stdout: '', stderr: expect.stringContaining('No traffic') });
  for (const path of ['/a', '/gone', '/b']) await through(daemon, origin.url + path);
  const all = await settled(daemon, 3);
  const [asJson, lines, none] = await Promise.all([
    traffic(daemon, '--json'),
    traffic(daemon, '-status:200', 'or', 'path:/b'),
    traffic(daemon, '2000000', '--json'),
  ]);
  expect(entries(asJson)).toEqual(all);
  expect(lines.stdout).toMatch(/^ +2 [\d:]{8} 404 GET \S+\/gone text\/plain 2 B \d+ ms(?: \[node])?\n +3 .*\/b .*\n$/);
  expect([none.code, none.output]).toEqual([0, '']);
});

test('`show` gives changes, notes, heads and decoded bodies, and traffic cannot steer the terminal', async () => {
  const sites = { 'localhost.js': `export default (m) => [m.replace('cat', 'tiger'), m.replace('dog', 'wolf')]` };
  const routes = {
    '/': [
      200,
      { ...TEXT, 'content-encoding': 'gzip', 'x-file': Buffer.from('café').toString('latin1') },
      gzipSync('a cat\x1b[2J\x9b\u202e\nend'),
    ],
  };
  const [daemon, origin] = await Promise.all([startDaemon({ sites }), originWith(routes)]);
  await through(daemon, `${origin.url}/`, { method: 'POST', body: Buffer.from([0, 1, 2]) });
  await settled(daemon, 1);
  const [shown, asJson] = await Promise.all([traffic(daemon, 'show', 1), traffic(daemon, 'show', 1, '--json')]);
  expect(shown.stdout).toMatch(
    /## Changes\nlocalhost.js:\d+, replace: .*## Notes\nlocalhost.js:\d+, replace: no match/s,
  );
  expect(shown.stdout).toMatch(
    /POST .*3 B of binary data.*as the origin sent it.*a cat.*## Response\n.*a tiger.*\nend/s,
  );
  expect(shown.stdout).toContain('x-file: café\n');
  expect(shown.stdout + asJson.stdout).not.toMatch(/[^\P{Cc}\n]|\u202e/u);
  expect(entries(asJson)).toMatchObject([{ bodies: { request: null, response: 'a tiger\x1b[2J\x9b\u202e\nend' } }]);
});

test('a secret is masked wherever it stands, however far from the exchange that names it', async () => {
  const [daemon, origin] = await Promise.all([
    startDaemon(),
    originWith({ [`/u/${TOKEN}`]: [200, TEXT, `hi ${TOKEN}`] }),
  ]);
  await through(daemon, `${origin.url}/u/${TOKEN}`);
  const filler = Array.from({ length: 300 }, () => ({ url: 'http://filler.localhost/' }));
  await daemon.api('har', { method: 'POST', body: harOf(filler) });
  await through(daemon, `${origin.url}/u/me`, { headers: { authorization: `Bearer ${TOKEN}` } });
  await settled(daemon, 302);
  const following = launch(['traffic', '-f', 'path:/u/', '--home', daemon.home]);
  const runs = await Promise.all(
    [['path:/u/'], ['show', 1], ['show', 302, '--json']].map((args) => traffic(daemon, ...args)),
  );
  await following.until(/\/u\/me/);
  for (const { stdout } of [...runs, following]) {
    expect(stdout).toContain('__masked__');
    expect(stdout).not.toContain(TOKEN);
  }
  expect((await traffic(daemon, 'show', 1, '--secrets', 'keep')).stdout).toContain(`hi ${TOKEN}`);
  expect((await json(daemon, 'exchanges/1')).url).toContain(TOKEN);
});

test('--follow prints what is held, then each match once as it pauses and ends, until the daemon stops', async () => {
  const [daemon, origin] = await Promise.all([startDaemon(), originWith()]);
  for (const path of ['/api/1', '/other', '/api/2']) await through(daemon, origin.url + path);
  const run = launch(['traffic', 'path:/api/', '--follow', '--json', '--home', daemon.home]);
  await run.until(/api\/2.*\n/);
  await breakAt(daemon, 'path:/api/3');
  await through(daemon, `${origin.url}/other`);
  const answer = through(daemon, `${origin.url}/api/3`);
  await run.until(/"paused".*\n/);
  await daemon.until(/api\/3 is paused/);
  await Promise.all([resume(daemon), answer]);
  await run.until(/"id":5.*"done".*\n/);
  daemon.child.kill();
  expect([await run.exited, run.stderr]).toEqual([0, expect.stringContaining('the proxy has stopped')]);
  expect(entries(run).map(({ id, state }) => `${id} ${state}`)).toEqual(['1 done', '3 done', '5 open', '5 done']);
});

test('a mistake is explained, and ends with a failing status', async () => {
  const daemon = await startDaemon();
  const cases = [
    [daemon, ['stauts:200'], 2, /Did you mean status/],
    [daemon, ['show'], 2, /Give one id/],
    [daemon, ['show', 1, '--follow'], 2, /--follow is for the list/],
    [daemon, ['show', 7], 1, /no exchange 7/],
    [{ home: tempDir() }, [], 1, /No proxy is running/],
  ];
  for (const [where, args, code, message] of cases)
    expect(await here(['traffic', ...args, '--home', where.home])).toMatchObject({
      code,
      stdout: '',
      stderr: expect.stringMatching(message),
    });
});

test.each(['pretty', 'json'])("the daemon's own %s lines mask secrets in URLs, in errors too", async (format) => {
  const login = [200, { 'content-type': 'application/json' }, JSON.stringify({ access_token: TOKEN })];
  const site = tempFile('a.js', `export default (req, res, next) => next(req.url !== '/login' && new Error(req.href))`);
  const run = launch(['--port', 0, '--no-logger', '--log-format', format, '--use', site]);
  const [[, port], origin] = await Promise.all([run.until(/127\.0\.0\.1:(\d+)\D/), originWith({ '/login': login })]);
  for (const path of ['/login', `/feed/${TOKEN}`, '/last?page=2&password=hunter'])
    await through({ port }, origin.url + path);
  await run.until(/(?:500 GET |"url":")\S+\/last.*\n/);
  expect(run.output).not.toMatch(new RegExp(`${TOKEN}|hunter`));
  expect(run.output).toMatch(/\/feed\/__masked__.*\/last\?page=2&password=__masked__/s);
});
