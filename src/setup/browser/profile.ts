import { createHash } from 'node:crypto';
import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import { readState } from '../../home/atomic.ts';
import { type Home, saveInHome, writingInHome } from '../../home/paths.ts';
import { isAlive } from '../../home/processes.ts';
import { UserError } from '../../text/errors.ts';
import { reasonOf } from '../../text/reason.ts';
import { warn } from '../programs.ts';

/** The profile's folder, made on first use. Each home and each browser has its own. A fresh one is new each time. */
export function makeProfile(home: Home, program: string, fresh: boolean): string {
  const name = path.parse(program).name.toLowerCase().replaceAll(' ', '-');
  // A snap may not open hidden folders in the user's own.
  const confined = fs.existsSync(`/snap/bin/${name.replace(/-browser$/, '')}`);
  const root = confined ? path.join(os.homedir(), 'snap', name.replace(/-browser$/, ''), 'common') : home.secrets;
  const owner = root === home.dir ? '' : `-${createHash('sha256').update(home.dir).digest('hex').slice(0, 8)}`;
  const profile = path.join(root, 'browser', name + owner);
  return writingInHome(profile, () => {
    fs.mkdirSync(fresh ? path.dirname(profile) : profile, { recursive: true, mode: 0o700 });
    return fresh ? fs.mkdtempSync(`${profile}-fresh-`) : profile;
  });
}

/** A browser's helper processes may write to the profile for a moment after it has ended. */
export async function removeProfile(profile: string): Promise<void> {
  await fs.promises.rm(profile, { recursive: true, force: true, maxRetries: 10 }).catch((error) => {
    warn(`Cannot delete the browser's profile ${profile}: ${reasonOf(error)}.`);
  });
}

/**
 * A browser that is already open takes a new URL, but not a new proxy or CA. So the first command notes which it
 * gave, and a later one with others is refused. Returns the function that takes the note away.
 */
export function claimProfile(profile: string, route: string): () => void {
  const file = path.join(profile, 'mumpsimus.json');
  const claim = readState<{ pid?: number; route?: string }>(file);
  if (claim?.pid && claim.pid !== process.pid && isAlive(claim.pid)) {
    if (claim.route === route) return () => {};
    throw new UserError(
      `The browser of this home is open with another proxy port or CA (process ${claim.pid} started it). ` +
        `Close it first. If it is not open, delete ${file}.`,
    );
  }
  saveInHome(file, JSON.stringify({ pid: process.pid, route }));
  return () => fs.rmSync(file, { force: true });
}
