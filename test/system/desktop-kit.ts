// A user of a desktop who exists for one test: a home folder, and for GNOME a session bus that keeps settings in it.
import { execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import fs from 'node:fs';
import path from 'node:path';
import { expect, onTestFinished } from 'vitest';
import { mumpsimus } from '../support/daemon.ts';
import { needs } from '../support/needs.ts';
import { tempDir } from '../support/origins.ts';

export const ON = ['on', '--yes', '--port', 0, '--logger-port', 0];

/** A process that nobody has waited for yet counts as ended. */
export function hasEnded(pid) {
  try {
    return fs.readFileSync(`/proc/${pid}/stat`, 'utf8').includes(') Z ');
  } catch {
    return true;
  }
}

export function userOf(variables) {
  const HOME = path.join(tempDir(), "Zoë's 100% $home");
  fs.mkdirSync(HOME);
  const nowhere = 'unix:path=/nonexistent';
  const env = { PATH: process.env.PATH, HOME, DBUS_SESSION_BUS_ADDRESS: nowhere, DESKTOP_SESSION: '', ...variables };
  const state = path.join(HOME, '.config/mumpsimus');
  const daemon = () => JSON.parse(fs.readFileSync(path.join(state, 'on.json'), 'utf8')).daemon;
  const guards = () =>
    fs.readdirSync('/proc').filter((pid) => {
      try {
        return fs.readlinkSync(`/proc/${pid}/cwd`) === state;
      } catch {
        return false;
      }
    });
  /** Ends the guard and then the daemon, so that neither can put anything back. */
  async function cutPower() {
    const pids = [...guards().map(Number), ...(fs.existsSync(path.join(state, 'on.json')) ? [daemon().pid] : [])];
    for (const pid of pids.filter((each) => !hasEnded(each))) process.kill(pid, 'SIGKILL');
    await expect.poll(() => pids.every(hasEnded)).toBe(true);
  }
  onTestFinished(cutPower);
  return {
    env,
    HOME,
    state,
    daemon,
    guards,
    cutPower,
    mumpsimus: (...args) => mumpsimus(args, { env }),
    run: (program, ...args) => execFileSync(program, args.map(String), { env, encoding: 'utf8' }).trim(),
  };
}

export async function gnomeUser() {
  needs('gsettings', 'certutil');
  const user = userOf({ XDG_CURRENT_DESKTOP: 'ubuntu:GNOME', XDG_RUNTIME_DIR: tempDir(), GSETTINGS_BACKEND: 'dconf' });
  const bus = spawn(needs('dbus'), ['--session', '--nofork', '--print-address'], {
    env: user.env,
    stdio: ['ignore', 'pipe', 'ignore'],
  });
  onTestFinished(() => void bus.kill());
  user.env.DBUS_SESSION_BUS_ADDRESS = String((await once(bus.stdout, 'data'))[0]).trim();
  return Object.assign(user, {
    settings: () => user.run('gsettings', 'list-recursively', 'org.gnome.system.proxy'),
    set: (key, value, kind = '') => user.run('gsettings', 'set', `org.gnome.system.proxy${kind}`, key, value),
  });
}
