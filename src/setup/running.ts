// How commands find the daemons of a home. Each daemon leaves a note there, and proves on request that it wrote it.

import diagnostics from 'node:diagnostics_channel';
import { once } from 'node:events';
import fs from 'node:fs';
import http from 'node:http';
import type { Socket } from 'node:net';
import path from 'node:path';
import { json } from 'node:stream/consumers';
import type { Middleware } from '../chain/types.ts';
import { readState, writeAtomic } from '../home/atomic.ts';
import { type Home, isSameFolder } from '../home/paths.ts';
import { isAlive } from '../home/processes.ts';
import type { Options } from '../options/table.ts';

export interface RunningDaemon {
  pid: number;
  /** A secret. A process id and a port can both pass to another program, which does not know it. */
  id: string;
  /** What started it. It lasts as long as that command does, and that of `on` until `off`. */
  command: 'start' | 'on' | 'run' | 'browser' | 'view';
  home: string;
  /** The address at which this machine reaches the proxy. */
  host: string;
  port: number;
  loggerPort?: number;
  /** The CA that it signs with (PEM), and the hash of its leaves' key. The home's files may be newer. */
  ca: string;
  pin: string;
  options: Options;
}

/** What a daemon tells another command. */
export interface DaemonState {
  /** A count that grows with each client that connects, apart from these probes. */
  connections: number;
  /** The errors of its site files that do not run. */
  failures?: string[];
}

const PROBE_HEADER = 'x-mumpsimus-daemon';
const PROBE_DEADLINE = 3000;

let connections = 0;

/** Puts the answer to another command's probe before the proxy's own pages. */
export function answeringProbes(id: string, pages: Middleware, findFailures: () => Promise<string[]>): Middleware {
  return async (req, res, next) => {
    if (req.headers[PROBE_HEADER] !== id) return pages(req, res, next);
    const state: DaemonState = { connections: --connections };
    if (req.path === '/failures') state.failures = await findFailures();
    // Windows has no signal that a process can catch, and so none that lets it finish its files.
    if (req.path === '/stop') res.once('close', () => process.emit('SIGTERM'));
    return res.setHeader(PROBE_HEADER, 'yes').end(JSON.stringify(state));
  };
}

/** Leaves this process's note, and returns the function that takes it away. */
export function announce(home: Home, daemon: RunningDaemon): () => void {
  diagnostics.subscribe('net.server.socket', (message) => {
    if ((message as { socket: Socket }).socket.localPort === daemon.port) connections++;
  });
  const file = path.join(home.running, `${daemon.pid}.json`);
  fs.mkdirSync(home.running, { recursive: true, mode: 0o700 });
  writeAtomic(file, JSON.stringify(daemon), 0o600);
  return () => fs.rmSync(file, { force: true });
}

/** The daemon of a note, if it answers. The note of a daemon that was killed is cleared away. */
async function daemonIn(file: string): Promise<RunningDaemon[]> {
  const note = readState<RunningDaemon>(file);
  if (note && !isAlive(note.pid)) await fs.promises.rm(file).catch(() => {});
  else if (note && (await probe(note))) return [note];
  return [];
}

/** Undefined when the daemon does not answer. Asked for its `failures`, it waits for a site file that is loading. */
export async function probe(
  daemon: RunningDaemon,
  about: '' | 'failures' | 'stop' = '',
): Promise<DaemonState | undefined> {
  try {
    const { host, port, id, options } = daemon;
    const headers: http.OutgoingHttpHeaders = { host: 'mumpsimus.internal', [PROBE_HEADER]: id };
    if (options.auth) headers['proxy-authorization'] = `Basic ${Buffer.from(options.auth).toString('base64')}`;
    const signal = AbortSignal.timeout(about ? 3 * PROBE_DEADLINE : PROBE_DEADLINE);
    const request = http.get({ host, port, path: `http://mumpsimus.internal/${about}`, headers, agent: false, signal });
    request.on('error', () => {});
    const [response] = await once(request, 'response');
    return response.headers[PROBE_HEADER] ? ((await json(response)) as DaemonState) : void response.destroy();
  } catch {
    return undefined;
  }
}

/** Every daemon that shares this home's CA. */
export async function runningDaemons(home: Home): Promise<RunningDaemon[]> {
  const names = await fs.promises.readdir(home.running).catch(() => []);
  const notes = names.filter((name) => name.endsWith('.json'));
  return (await Promise.all(notes.map((name) => daemonIn(path.join(home.running, name))))).flat();
}

/** The home's own daemons, the one on the configured port first. */
export async function daemonsOf({ home, port }: { home: Home; port: number }): Promise<RunningDaemon[]> {
  const daemons = await runningDaemons(home);
  const rank = (daemon: RunningDaemon): number =>
    daemon.port === port ? 0 : ['start', 'on'].includes(daemon.command) ? 1 : 2;
  return daemons.filter((daemon) => isSameFolder(daemon.home, home.dir)).sort((a, b) => rank(a) - rank(b));
}

/** Whether other commands may send traffic through it. That of a `run` may end at any moment, and `view` shows files. */
export function isShared({ command }: RunningDaemon): boolean {
  return command !== 'run' && command !== 'view';
}
