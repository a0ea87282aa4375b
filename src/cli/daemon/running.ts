// How commands find the daemons of a home. Each daemon leaves a note there, and proves on request that it wrote it.
import { randomUUID } from 'node:crypto';
import fs from 'node:fs';
import http from 'node:http';
import path from 'node:path';
import type { Middleware } from '../../chain/types.ts';
import { writeAtomic } from '../../home/atomic.ts';
import type { Home } from '../../home/paths.ts';
import { codeOf } from '../../text/errors.ts';
import type { Settings } from '../options/settings.ts';
import type { Options } from '../options/table.ts';

export interface RunningDaemon {
  pid: number;
  /** What started it. One that `run` or `browser` started lasts as long as they do. */
  command: 'start' | 'run' | 'browser';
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

type Note = RunningDaemon & { id: string };

const ID = randomUUID();
const PROBE_HEADER = 'x-mumpsimus-daemon';
const PROBE_DEADLINE = 3000;

function notesFolder(home: Home): string {
  return path.join(home.secrets, 'running');
}

/** Puts the answer to another command's probe before the proxy's own pages. */
export function answeringProbes(pages: Middleware): Middleware {
  return (req, res, next) => (req.headers[PROBE_HEADER] === ID ? res.writeHead(204).end() : pages(req, res, next));
}

/** Leaves this process's note, and returns the function that takes it away. */
export function announce(home: Home, daemon: RunningDaemon): () => void {
  const file = path.join(notesFolder(home), `${daemon.pid}.json`);
  fs.mkdirSync(notesFolder(home), { recursive: true, mode: 0o700 });
  writeAtomic(file, JSON.stringify({ ...daemon, id: ID } satisfies Note), 0o600);
  return () => fs.rmSync(file, { force: true });
}

export function isAlive(pid: number): boolean {
  try {
    return pid > 0 && process.kill(pid, 0);
  } catch (error) {
    return codeOf(error) === 'EPERM';
  }
}

/** The note in a file. That of a daemon that was killed is cleared away. */
function readNote(file: string): Note[] {
  try {
    const note: Note = JSON.parse(fs.readFileSync(file, 'utf8'));
    if (isAlive(note.pid)) return [note];
    fs.rmSync(file);
  } catch {
    // Its daemon stopped meanwhile, or the file is no note.
  }
  return [];
}

/** A process id and a port can both pass to another program, so only the daemon's own answer counts. */
function answers({ host, port, id, options }: Note): Promise<boolean> {
  const headers: http.OutgoingHttpHeaders = { host: 'mumpsimus.internal', [PROBE_HEADER]: id };
  if (options.auth) headers['proxy-authorization'] = `Basic ${Buffer.from(options.auth).toString('base64')}`;
  const signal = AbortSignal.timeout(PROBE_DEADLINE);
  return new Promise((resolve) => {
    http
      .get({ host, port, path: 'http://mumpsimus.internal/', headers, agent: false, signal }, (response) => {
        response.destroy();
        resolve(response.statusCode === 204);
      })
      .on('error', () => resolve(false));
  });
}

/** Every daemon that shares this home's CA. */
export async function runningDaemons(home: Home): Promise<RunningDaemon[]> {
  const folder = notesFolder(home);
  const names = await fs.promises.readdir(folder).catch(() => []);
  const notes = names.filter((name) => name.endsWith('.json')).flatMap((name) => readNote(path.join(folder, name)));
  const answered = await Promise.all(notes.map((note) => answers(note).catch(() => false)));
  return notes.filter((_, index) => answered[index]);
}

/** The home's own daemons, the one on the configured port first. */
export async function daemonsOf({ home, port }: Settings): Promise<RunningDaemon[]> {
  const daemons = await runningDaemons(home);
  if (daemons.length === 0 || !fs.existsSync(home.dir)) return [];
  const dir = fs.realpathSync(home.dir);
  const rank = (daemon: RunningDaemon): number => (daemon.port === port ? 0 : daemon.command === 'start' ? 1 : 2);
  return daemons.filter((daemon) => daemon.home === dir).sort((a, b) => rank(a) - rank(b));
}

export async function findRunningDaemon(settings: Settings): Promise<RunningDaemon | undefined> {
  return (await daemonsOf(settings))[0];
}
