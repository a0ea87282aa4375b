import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import { codeOf, UserError } from '../text/errors.ts';
import { reasonOf } from '../text/reason.ts';
import { createAtomic, writeAtomic } from './atomic.ts';

export type Home = ReturnType<typeof homeAt>;

const FOLDER = '.mumpsimus';

/** A full path. `~` is read here too, because no shell reads it in `--home=~/x` or in config.json. */
export function resolvePath(text: string, from = '.'): string {
  return /^~(?:$|[/\\])/.test(text) ? path.join(os.homedir(), text.slice(1)) : path.resolve(from, text);
}

/** Full paths. None of them need exist yet. */
export function homeAt(dir: string, secrets = dir) {
  return {
    dir,
    sites: path.join(dir, 'sites'),
    config: path.join(dir, 'config.json'),
    /** Holds what must never be committed. It is `dir`, but the user's own home for a project's `./.mumpsimus`. */
    secrets,
    certs: path.join(secrets, 'certs'),
    token: path.join(secrets, 'logger.token'),
    /** Compiled site files. Safe to delete. */
    cache: path.join(secrets, 'cache'),
    /** The real values behind the stand-ins of recordings. */
    standIns: path.join(secrets, 'stand-ins'),
    /** Holds the next id of an exchange. */
    ids: path.join(secrets, 'ids'),
    history: path.join(secrets, 'history'),
    /** Holds a note from each daemon that runs. */
    running: path.join(secrets, 'running'),
    /** What the daemon of `on` prints. */
    log: path.join(secrets, 'daemon.log'),
    /** The user's answer for each project's folder. */
    projects: path.join(secrets, 'projects.json'),
  };
}

/** The home that `--home` or MUMPSIMUS_HOME names, if either does. */
export function namedHome(flag?: string): string | undefined {
  const named = flag || process.env.MUMPSIMUS_HOME;
  return named ? resolvePath(named) : undefined;
}

/** The named home, or else `~/.mumpsimus`. */
export function findHome(flag?: string): Home {
  return homeAt(namedHome(flag) ?? path.join(os.homedir(), FOLDER));
}

/** `./.mumpsimus`, where there is one and it is not the user's own. `own` is the home that applies without it. */
export function findProject(own: Home): string | undefined {
  if (!isFolder(FOLDER)) return undefined;
  const project = path.resolve(FOLDER);
  return [own, findHome()].some(({ dir }) => isSameFolder(dir, project)) ? undefined : project;
}

/** Whether two paths lead to one folder. On Windows and macOS they may differ in letter case, as `c:\` and `C:\` do. */
export function isSameFolder(one: string, other: string): boolean {
  try {
    return path.relative(fs.realpathSync.native(one), fs.realpathSync.native(other)) === '';
  } catch {
    return false;
  }
}

/** Runs `write`, and turns the system's refusal into a message with the fix. */
export function writingInHome<Result>(target: string, write: () => Result): Result {
  try {
    return write();
  } catch (error) {
    if (!codeOf(error)) throw error;
    throw new UserError(`Cannot write ${target}: ${reasonOf(error)}. Fix that, or choose another home with --home.`);
  }
}

/** Replaces a file, as `writeAtomic` does. */
export function saveInHome(file: string, data: string | Uint8Array, mode?: number): void {
  writingInHome(file, () => writeAtomic(file, data, mode));
}

/** Node's recursive mkdir never returns where a parent that exists still answers ENOENT, as /proc does. */
function makeFolder(dir: string, mode?: number): boolean {
  if (isFolder(dir)) return false;
  if (path.dirname(dir) !== dir) makeFolder(path.dirname(dir));
  try {
    fs.mkdirSync(dir, { mode });
    return true;
  } catch (error) {
    if (codeOf(error) === 'EEXIST' && fs.statSync(dir).isDirectory()) return false;
    throw error;
  }
}

/** Makes whichever of the home's folders are missing. A new home also gets an empty config.json. */
export function makeHome(home: Home): void {
  const make = (dir: string, mode?: number): boolean => writingInHome(dir, () => makeFolder(dir, mode));
  if (make(home.dir, 0o700)) writingInHome(home.config, () => createAtomic(home.config, '{}\n'));
  make(home.secrets, 0o700);
  make(home.sites);
  make(home.certs, 0o700);
}

export function isInside(folder: string, file: string): boolean {
  const relative = path.relative(folder, file);
  return relative.split(path.sep)[0] !== '..' && !path.isAbsolute(relative);
}

export function isFolder(place: string): boolean {
  return fs.existsSync(place) && fs.statSync(place, { throwIfNoEntry: false })?.isDirectory() === true;
}
