import { spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import net from 'node:net';
import { text } from 'node:stream/consumers';
import { fileURLToPath } from 'node:url';
import { expect, onTestFinished, test, vi } from 'vitest';
import { connectToAny, interleave } from '../../src/upstream/dial/happy-eyeballs.ts';
import { holdClock } from '../support/clock.ts';
import { needs } from '../support/needs.ts';
import { tempDir, tempFile } from '../support/origins.ts';

async function inLab(name, skip) {
  const unshare = needs('unshare', 'ip', 'nft');
  const env = { PATH: `${process.env.PATH}:/usr/sbin:/sbin`, HOME: tempDir() };
  const files = {
    '/etc/resolv.conf': 'nameserver 127.0.0.1\noptions timeout:30 attempts:2\n',
    '/etc/nsswitch.conf': 'hosts: files dns\n',
    '/etc/hosts': '127.0.0.2 in-hosts.test\n',
  };
  const mounts = Object.entries(files).map(([file, content]) => `mount --bind "${tempFile('file', content)}" ${file}`);
  const inside = (...command) => [
    '-rnm',
    'sh',
    '-ec',
    `ip link set lo up; ${mounts.join(';')}; exec "$@"`,
    'sh',
    ...command,
  ];
  const probe = spawnSync(unshare, inside('true'), { env, encoding: 'utf8' });
  skip(probe.status !== 0, `needs "unshare -rnm": ${probe.stderr}`);
  const script = fileURLToPath(new URL('name-server.mjs', import.meta.url));
  const lab = spawn(unshare, inside(process.execPath, script, name), { env, stdio: ['ignore', 'pipe', 'inherit'] });
  onTestFinished(() => void lab.kill('SIGKILL'));
  return JSON.parse(await text(lab.stdout));
}

test('while 300 lookups hang, other names are found, by the hosts file too', async ({ skip }) => {
  expect(await inLab('hanging', skip)).toEqual({
    answers: ['::ffff:127.0.0.1', expect.stringContaining('DNS has no address'), '::ffff:127.0.0.2'],
    settled: 0,
  });
});

test('a daemon whose exit waits for a lookup says so, and a second Ctrl-C ends it', async ({ skip }) => {
  expect(await inLab('stop', skip)).toEqual([expect.stringContaining('waiting for a DNS lookup'), null, 'SIGINT']);
});

test('a host whose IPv6 address drops every packet is reached by its IPv4 one', async ({ skip }) => {
  expect(await inLab('deadAddress', skip)).toEqual(['::1', '::ffff:127.0.0.1']);
});

test('the families take turns, and the first of the list begins', () => {
  expect(interleave(['::1', '::2', '::3', '127.0.0.1', '127.0.0.1'])).toEqual(['::1', '127.0.0.1', '::2', '::3']);
});

test('the next address is tried after 250 ms, or at a failure, and a slow one can still win', async () => {
  const pass = holdClock();
  const sockets = [];
  const connect = vi.spyOn(net, 'connect').mockImplementation(() => sockets[sockets.push(new net.Socket()) - 1]);
  onTestFinished(() => connect.mockRestore());
  const connecting = connectToAny(['::1', '::2', '::3', '::4'], 1, new AbortController().signal);
  await pass(249);
  expect(sockets).toHaveLength(1);
  await pass(1);
  expect(sockets).toHaveLength(2);
  await once(sockets[1].destroy(new Error('refused')), 'error');
  expect(sockets).toHaveLength(3);
  sockets[0].emit('connect');
  expect(await connecting).toBe(sockets[0]);
  await pass(1000);
  expect(sockets.map((socket) => socket.destroyed)).toEqual([false, true, true]);
});
