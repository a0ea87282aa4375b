// The daemon of `mumpsimus on`: the same command line, run again in a process that outlives its terminal.

import { spawn } from 'node:child_process';
import fs from 'node:fs';
import path from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { readState, writeAtomic } from '../home/atomic.ts';
import type { Home } from '../home/paths.ts';
import { isAlive } from '../home/processes.ts';
import { undoEnv } from '../setup/run/variables.ts';
import { probe, type RunningDaemon, runningDaemons } from '../setup/running.ts';
import { UserError } from '../text/errors.ts';
import type { Parent } from './desktop.ts';
import { startGuard, stateFolder } from './undo.ts';

/** Set for that process. It holds the PAC file that is its parent, or `none`. */
export const BACKGROUND = 'MUMPSIMUS_BACKGROUND';

const POLL_INTERVAL = 30;
const STOP_DEADLINE = 15_000;

/** What `status` and `off` need to know. */
export interface Switched {
  daemon: RunningDaemon;
  home: Home;
  /** Its name. Undefined on a desktop that we cannot set. */
  desktop?: string;
  /** In words, without credentials. */
  parent?: string;
}

const stateFile = (): string => path.join(stateFolder(), 'on.json');
export const readSwitched = (): Switched | undefined => readState(stateFile());

/** macOS leaves out a network's last zeros, as in `169.254/16`. */
function asNoProxy(entry: string): string {
  return entry.replace(/^\d+(?:\.\d+){0,2}(?=\/)/, (start) => [...start.split('.'), 0, 0, 0].slice(0, 4).join('.'));
}

/** The desktop's proxy takes the place of the shell's. In variables, its password stays off the command line. */
function environmentFor(parent: Parent | undefined): NodeJS.ProcessEnv {
  undoEnv();
  const own = { ...process.env, [BACKGROUND]: parent?.pac || 'none' };
  if (!parent) return own;
  const others = Object.entries(own).filter(([name]) => !/^(?:https?|all|no)_proxy$/i.test(name));
  const { http, https, socks, bypass } = parent;
  const variables = { http_proxy: http, https_proxy: https, all_proxy: socks, no_proxy: bypass?.map(asNoProxy).join() };
  return { ...Object.fromEntries(others), ...variables };
}

/** Resolves once the daemon listens. */
export async function startInBackground(
  facts: Omit<Switched, 'daemon'>,
  parent: Parent | undefined,
): Promise<Switched> {
  const { log } = facts.home;
  fs.rmSync(log, { force: true });
  const output = fs.openSync(log, 'a', 0o600);
  // The daemon only holds the guard's pipe, which the system closes however the daemon ends.
  const guard = facts.desktop ? [await startGuard()] : [];
  const child = spawn(process.execPath, process.argv.slice(1), {
    env: environmentFor(parent),
    detached: true,
    windowsHide: true,
    stdio: ['ignore', output, output, ...guard],
  });
  // A daemon that is not on file could not be stopped by `off`.
  const giveUp = (): boolean => child.kill('SIGKILL');
  process.once('SIGINT', giveUp);
  while (child.exitCode === null && child.signalCode === null) {
    await sleep(POLL_INTERVAL);
    const daemon = (await runningDaemons(facts.home)).find(({ pid }) => pid === child.pid);
    if (!daemon) continue;
    const switched = { ...facts, daemon };
    writeAtomic(stateFile(), JSON.stringify(switched), 0o600);
    process.off('SIGINT', giveUp);
    return switched;
  }
  throw new UserError(
    `The daemon did not start, so the proxy settings are unchanged.\n${fs.readFileSync(log, 'utf8').trim()}`,
  );
}

/** The daemon calls this last, once it has finished its files. */
export function forgetSwitched(pid: number): void {
  if (readSwitched()?.daemon.pid === pid) fs.rmSync(stateFile(), { force: true });
}

/** Resolves with whether it was running. It is asked and not signalled, since its process id may have passed on. */
export async function stopInBackground({ daemon }: Switched): Promise<boolean> {
  const wasRunning = (await probe(daemon, 'stop')) !== undefined;
  const deadline = Date.now() + STOP_DEADLINE;
  while (wasRunning && isAlive(daemon.pid) && fs.existsSync(stateFile())) {
    if (Date.now() > deadline) throw new UserError(`The daemon (process ${daemon.pid}) has not stopped.`);
    await sleep(POLL_INTERVAL);
  }
  forgetSwitched(daemon.pid);
  return wasRunning;
}
