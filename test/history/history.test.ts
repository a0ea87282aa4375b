// History through the running daemon: restarts, kills, deletions, and faults of its file.
import { execFileSync } from 'node:child_process';
import { once } from 'node:events';
import fs from 'node:fs';
import path from 'node:path';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { gzipSync } from 'node:zlib';
import Sqlite from 'libsql';
import { expect, onTestFinished, test } from 'vitest';
import { WebSocket, WebSocketServer } from 'ws';
import { History } from '../../dist/history/history.js';
import { TrafficStore } from '../../src/traffic/store.ts';
import { DEFAULTS } from '../../src/transport/options.ts';
import { json, originWith, settled, through } from '../logger/support.ts';
import { mumpsimus, startDaemon } from '../support/daemon.ts';
import { needs } from '../support/needs.ts';
import { tempDir } from '../support/origins.ts';
import { exchange } from '../traffic/records.ts';

const TOKEN = 'k7Qw93hZx01pLm55';
const withHistory = (options = {}, ...args) => startDaemon({ ...options, args: ['--history', '7d', ...args] });
const send = async (daemon, method, route, value?) => json(daemon, route, { method, body: JSON.stringify(value) });
const list = async (daemon, filter = '') =>
  (await json(daemon, `exchanges?filter=${encodeURIComponent(filter)}`)).exchanges;
const paths = async (daemon, filter?) => (await list(daemon, filter)).map(({ url }) => new URL(url).pathname);
const fileOf = (home) => path.join(home, 'history/traffic.db');
const filesOf = (home) => fs.readdirSync(path.join(home, 'history')).map((name) => path.join(home, 'history', name));
const isOnDisk = (home, text) => filesOf(home).some((file) => fs.readFileSync(file).includes(text));

async function stop(daemon, signal = 'SIGINT') {
  daemon.child.kill(signal);
  await daemon.exited;
}

test('after a restart, an exchange is listed, found, shown, masked, exported and sent again', async () => {
  const sites = { 'localhost.js': `export default (m) => [m.replace('cat', 'tiger'), m.replace('dog', 'wolf')]` };
  const origin = await originWith({
    '/pet': [200, { 'content-type': 'text/plain', 'content-encoding': 'gzip' }, gzipSync('a cat')],
    '/login': [200, { 'content-type': 'application/json' }, JSON.stringify({ access_token: TOKEN })],
  });
  const first = await withHistory({ sites });
  for (const each of ['/pet', '/login', `/feed/${TOKEN}`])
    await through(first, origin.url + each, { method: 'POST', body: 'sent' });
  await settled(first, 3);
  const before = await json(first, 'exchanges/1');
  await stop(first);

  const daemon = await withHistory({ home: first.home });
  expect(await json(daemon, 'exchanges/1')).toEqual(before);
  expect(before).toMatchObject({ changes: [{ helper: 'replace' }], notes: [{ code: 'no-match' }] });
  expect(await (await daemon.api('exchanges/1/bodies/originResponse')).text()).toBe('a cat');
  expect(await paths(daemon, 'body:tiger since:1h')).toEqual(['/pet']);
  expect(await send(daemon, 'POST', 'exchanges/1/resend')).toEqual({ id: 4 });
  await settled(daemon, 4);
  expect(origin.seen[3]).toMatchObject({ method: 'POST', url: '/pet', body: Buffer.from('sent') });
  expect(await json(daemon, 'exchanges?limit=2')).toMatchObject({ exchanges: [{ id: 3 }, { id: 4 }], next: 3 });
  expect(await json(daemon, 'exchanges?limit=2&before=3')).toEqual({
    exchanges: (await list(daemon)).slice(0, 2),
    total: 2,
  });

  const { stdout } = await mumpsimus(['traffic', 'path:/feed', '--home', daemon.home]);
  expect(stdout).toMatch(/^ +3 .*\/feed\/__masked__ /);
  const exported = await daemon.api('exchanges/export', { method: 'POST', body: '{"ids":[3,4,99]}' });
  const { entries } = (await exported.json()).log;
  expect(entries.map(({ request }) => new URL(request.url).pathname)).toEqual(['/feed/__masked__', '/pet']);
  expect(exported.headers.get('mumpsimus-missing')).toBe('1');
  for (const file of [path.dirname(fileOf(daemon.home)), ...filesOf(daemon.home)])
    expect(fs.statSync(file).mode & 0o77).toBe(0);
});

test('two daemons share it, and a kill keeps what was written, also of an open WebSocket', async () => {
  const server = new WebSocketServer({ port: 0, host: '127.0.0.1' }).on('connection', (socket) =>
    socket.send('still open'),
  );
  onTestFinished(() => server.close());
  const [first, origin] = await Promise.all([
    withHistory({}, '--max-exchanges', 0),
    originWith(),
    once(server, 'listening'),
  ]);
  const second = await withHistory({ home: first.home });
  const url = `http://localhost:${server.address().port}/socket`;
  const finishRequest = (request) => Object.assign(request, { path: url }).end();
  const socket = new WebSocket(`ws://127.0.0.1:${first.port}`, { finishRequest, headers: { host: new URL(url).host } });
  await once(
    socket.on('error', () => {}),
    'message',
  );
  await Promise.all([through(first, `${origin.url}/one`), through(second, `${origin.url}/two`)]);
  await expect.poll(() => paths(second, 'body:"still open" or path:/one')).toEqual(['/socket', '/one']);
  await stop(first, 'SIGKILL');
  expect(await list(second)).toMatchObject([{ id: 1, error: 'UNFINISHED', messages: 1 }, { id: 2 }, { id: 1001 }]);
});

test('Delete and Clear remove the bytes, a delete can be undone, and a pin outlasts Clear and the limits', async () => {
  const [daemon, origin] = await Promise.all([withHistory({}, '--max-exchanges', 2), originWith()]);
  const { home } = daemon;
  const names = ['pinned-old', 'deleted-old', 'cleared', 'pinned-live', 'deleted-live'];
  for (const name of names)
    await through(daemon, `${origin.url}/${name}`, { method: 'POST', body: `${name} `.repeat(2000) });
  await settled(daemon, 5);
  expect(await send(daemon, 'PATCH', 'exchanges/1', { comment: 'why?' })).toMatchObject({
    pinned: true,
    comment: 'why?',
  });
  await send(daemon, 'PATCH', 'exchanges/4', { pinned: true });
  expect(await send(daemon, 'POST', 'exchanges/delete', { ids: [2, 5, 9] })).toEqual({ deleted: 2, paused: 0 });
  expect(names.filter((name) => isOnDisk(home, name))).toEqual(['pinned-old', 'cleared', 'pinned-live']);
  expect(await send(daemon, 'POST', 'exchanges/restore', { ids: [2, 5, 9] })).toEqual({ restored: 2 });
  expect(await paths(daemon)).toEqual(names.map((name) => `/${name}`));

  await daemon.api('exchanges', { method: 'DELETE' });
  expect(names.filter((name) => isOnDisk(home, name))).toEqual(['pinned-old', 'pinned-live']);
  expect(await list(daemon, 'is:pinned')).toMatchObject([{ id: 1, comment: 'why?' }, { id: 4 }]);
  await send(daemon, 'DELETE', 'history');
  expect(await paths(daemon)).toEqual(['/pinned-live']);
  expect(isOnDisk(home, 'pinned-')).toBe(false);
});

test("it is off until the page's switch, which keeps the list so far and is saved in config.json", async () => {
  const home = tempDir();
  const config = path.join(home, 'config.json');
  fs.writeFileSync(config, '\ufeff{\r\n  // mine\r\n  "quiet": false\r\n}\r\n');
  const [daemon, origin] = await Promise.all([startDaemon({ home }), originWith()]);
  await through(daemon, `${origin.url}/early`);
  await settled(daemon, 1);
  expect([(await json(daemon, 'status')).history.on, fs.existsSync(fileOf(home))]).toEqual([false, false]);
  expect(await send(daemon, 'PUT', 'history', { enabled: true })).toMatchObject({ on: true, keep: 7 * 86_400_000 });
  expect(fs.readFileSync(config, 'utf8')).toMatch(/\/\/ mine\r\n.*"history": "7d"/s);
  await stop(daemon);

  const again = await startDaemon({ home });
  expect([again.output, await paths(again)]).toEqual([expect.stringMatching(/History +keeps .* 7d/), ['/early']]);
  for (const name of ['deleted', 'cleared']) await through(again, `${origin.url}/${name}`);
  await settled(again, 3);
  await send(again, 'PUT', 'history', { enabled: false });
  await send(again, 'POST', 'exchanges/delete', { ids: [2] });
  const held = () => ['/early', '/deleted', '/cleared'].filter((text) => isOnDisk(home, text));
  expect(held()).toEqual(['/early', '/cleared']);
  await again.api('exchanges', { method: 'DELETE' });
  expect(held()).toEqual(['/early']);
  expect([await paths(again), fs.readFileSync(config, 'utf8')]).toEqual([[], expect.not.stringContaining('history')]);
  await send(again, 'DELETE', 'history');
  expect(fs.existsSync(path.join(home, 'history'))).toBe(false);
});

test('a damaged file is set aside, a locked one is waited for, and the traffic goes on', async () => {
  const home = tempDir();
  fs.mkdirSync(path.dirname(fileOf(home)));
  fs.writeFileSync(fileOf(home), 'no database'.repeat(500));
  const [daemon, origin] = await Promise.all([withHistory({ home }, '--max-exchanges', 0), originWith()]);
  await through(daemon, `${origin.url}/one`);
  const [, aside] = await daemon.until(/was damaged, and is set aside as (\S+)\./);
  expect(fs.readFileSync(path.join(home, 'history', aside), 'utf8')).toBe('no database'.repeat(500));
  await expect.poll(() => paths(daemon)).toEqual(['/one']);

  const other = new Sqlite(fileOf(home), { timeout: 5000 });
  other.exec('BEGIN IMMEDIATE');
  expect((await through(daemon, `${origin.url}/two`)).statusCode).toBe(200);
  await daemon.until(/database is locked\. Exchanges wait in memory/);
  other.exec('ROLLBACK');
  other.close();
  await expect.poll(() => paths(daemon)).toEqual(['/one', '/two']);
});

test.runIf(process.platform === 'linux')('a full disk stops no traffic, and history goes on after it', async () => {
  const [daemon, origin] = await Promise.all([withHistory({}, '--max-exchanges', 0), originWith()]);
  const limitFiles = (size) => execFileSync(needs('prlimit'), ['--pid', String(daemon.child.pid), `--fsize=${size}:`]);
  await through(daemon, `${origin.url}/before`);
  await expect.poll(() => paths(daemon)).toEqual(['/before']);
  // A limit on the size of the daemon's files fails a write halfway, just as a full disk does.
  limitFiles(fs.statSync(fileOf(daemon.home)).size + 50_000);
  const large = { method: 'POST', body: 'x'.repeat(1_000_000) };
  expect((await through(daemon, `${origin.url}/lost`, large)).statusCode).toBe(200);
  await daemon.until(/History lacks the exchanges until that is fixed/);
  expect(await paths(daemon, '-path:/lost')).toEqual(['/before']);
  limitFiles('unlimited');
  await through(daemon, `${origin.url}/after`, large);
  await expect.poll(() => paths(daemon, '-path:/lost')).toEqual(['/before', '/after']);
  expect(filesOf(daemon.home).filter((file) => file.includes('damaged'))).toEqual([]);
});

test('a burst of more than one batch can hold is kept whole', async () => {
  const warnings = [];
  const options = { folder: tempDir(), keep: 1e15, maxSize: 1e9, warn: (text) => warnings.push(text) };
  const history = new History(new TrafficStore(DEFAULTS), options);
  onTestFinished(() => history.stop());
  await history.start();
  const record = exchange({ body: Buffer.alloc(2 ** 20) });
  for (let id = 1; id <= 75; id++) await nextTurn(history.write({ ...record, id }));
  const { ids } = await history.find('', 100, 100);
  expect([ids.length, warnings]).toEqual([75, []]);
});

test('a file of a newer schema is refused and left as it is', async () => {
  const home = tempDir();
  fs.mkdirSync(path.dirname(fileOf(home)));
  const newer = new Sqlite(fileOf(home));
  newer.exec('PRAGMA user_version = 2');
  newer.close();
  const bytes = fs.readFileSync(fileOf(home));
  const [daemon, origin] = await Promise.all([withHistory({ home }), originWith()]);
  await daemon.until(/History is off\. .*a newer Mumpsimus wrote it, with schema version 2/);
  await through(daemon, `${origin.url}/one`);
  expect(await paths(daemon)).toEqual(['/one']);
  expect((await json(daemon, 'status')).history).toMatchObject({
    on: false,
    problem: expect.stringContaining('Upgrade'),
  });
  expect(fs.readFileSync(fileOf(home))).toEqual(bytes);
});
