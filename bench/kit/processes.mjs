// Starts the origin and the proxies, and reads what they use from /proc.
import { execFileSync, fork, spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import fs from 'node:fs';
import net from 'node:net';
import os from 'node:os';
import path from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';

if (process.platform !== 'linux') throw new Error('The benchmarks read /proc, so they need Linux.');

export const inBench = (name) => fileURLToPath(new URL(`../${name}`, import.meta.url));
export const folder = fs.mkdtempSync(path.join(os.tmpdir(), 'mumpsimus-bench-'));
const children = new Set();

process.on('exit', () => {
  for (const child of children) child.kill('SIGKILL');
  fs.rmSync(folder, { recursive: true, force: true, maxRetries: 5 });
});
for (const signal of ['SIGINT', 'SIGTERM']) process.on(signal, () => process.exit(1));

/** The path of a program, which may be in a folder that only root has on its PATH. */
export function findProgram(name) {
  const folders = [...process.env.PATH.split(':'), '/usr/sbin'];
  return folders.map((each) => path.join(each, name)).find((file) => fs.existsSync(file));
}

/** Runs `work` while the proxy has one core to itself, and this process and its other children have the rest. */
export async function onOneCore(proxy, work) {
  if (!findProgram('taskset')) return work();
  const allowed = /Cpus_allowed_list:\s*(.*)/.exec(fs.readFileSync('/proc/self/status', 'utf8'))[1];
  const cores = allowed.split(',').flatMap((range) => {
    const [first, last = first] = range.split('-').map(Number);
    return Array.from({ length: last - first + 1 }, (_, i) => first + i);
  });
  const pin = (list, { pid }) => spawnSync('taskset', ['--all-tasks', '--cpu-list', '--pid', String(list), pid]);
  const others = [process, ...children].filter((each) => each !== proxy.child);
  pin(cores[0], proxy.child);
  if (cores.length > 1) for (const each of others) pin(cores.slice(1), each);
  try {
    return await work();
  } finally {
    for (const each of others) pin(cores, each);
  }
}

/** Writes origin.crt and origin.key, once. */
export function makeCertificate() {
  if (fs.existsSync(`${folder}/origin.crt`)) return;
  const names = [
    '-subj',
    '/CN=localhost',
    '-addext',
    'subjectAltName=DNS:localhost,DNS:rules.localhost,DNS:paused.localhost',
  ];
  const files = ['-keyout', 'origin.key', '-out', 'origin.crt'];
  execFileSync(
    'openssl',
    [...'req -x509 -nodes -newkey ec -pkeyopt ec_paramgen_curve:P-256'.split(' '), ...names, ...files],
    { cwd: folder, stdio: 'pipe' },
  );
}

export async function startOrigin() {
  makeCertificate();
  const child = fork(inBench('kit/origin.mjs'), [folder]);
  children.add(child);
  return (await once(child, 'message'))[0];
}

export async function unusedPort() {
  const server = net.createServer();
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const { port } = server.address();
  server.close();
  return port;
}

async function accepts(port) {
  const socket = net.connect(port, '127.0.0.1');
  try {
    return Boolean(await once(socket, 'connect'));
  } catch {
    return false;
  } finally {
    socket.destroy();
  }
}

/** Runs the command that `argvFor(port)` gives, and resolves once that port accepts. */
export async function startProxy(argvFor, env = {}) {
  const port = await unusedPort();
  const [command, ...args] = argvFor(port).map(String);
  const began = performance.now();
  const child = spawn(command, args, {
    env: { ...process.env, NO_COLOR: '1', ...env },
    stdio: ['ignore', 'pipe', 'pipe'],
  });
  const proc = (name) => fs.readFileSync(`/proc/${child.pid}/${name}`, 'latin1');
  const mebibytes = (field) => Number.parseInt(proc('status').split(`${field}:`)[1], 10) / 1024;
  const proxy = {
    port,
    child,
    output: '',
    /** The user and system time of all its threads, which /proc counts in hundredths of a second. */
    cpuSeconds: () =>
      proc('stat')
        .split(')')
        .at(-1)
        .split(' ')
        .slice(12, 14)
        .reduce((sum, ticks) => sum + ticks / 100, 0),
    resident: () => mebibytes('VmRSS'),
    peak: () => mebibytes('VmHWM'),
    descriptors: () => fs.readdirSync(`/proc/${child.pid}/fd`).length,
    async stop() {
      children.delete(child);
      if (child.kill('SIGKILL')) await once(child, 'exit');
    },
  };
  children.add(child);
  for (const stream of [child.stdout, child.stderr])
    stream.on('data', (text) => (proxy.output = (proxy.output + text).slice(-100_000)));
  while (!(await accepts(port))) {
    if (child.exitCode !== null || performance.now() - began > 60_000)
      throw new Error(`${command} did not start:\n${proxy.output}`);
    await sleep(4);
  }
  proxy.startMs = performance.now() - began;
  return proxy;
}

/** The daemon, with its web logger recording. `sites` maps file names to text, and `ulimit` is that command's flags. */
export async function startMumpsimus({ sites = {}, args = [], ulimit, home = fs.mkdtempSync(`${folder}/home-`) } = {}) {
  fs.mkdirSync(`${home}/sites`, { recursive: true });
  for (const [name, text] of Object.entries(sites)) fs.writeFileSync(`${home}/sites/${name}`, text);
  makeCertificate();
  const loggerPort = await unusedPort();
  const shell = ulimit ? ['bash', '-c', `ulimit ${ulimit} && exec "$@"`, 'bash'] : [];
  const options = [
    '--home',
    home,
    '--logger-port',
    loggerPort,
    '--upstream-ca',
    `${folder}/origin.crt`,
    '--quiet',
    ...args,
  ];
  const proxy = await startProxy((port) => [
    ...shell,
    process.execPath,
    inBench('../bin/mumpsimus.js'),
    '--port',
    port,
    ...options,
  ]);
  return Object.assign(proxy, { home, loggerPort });
}
