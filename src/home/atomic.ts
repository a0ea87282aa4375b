import { randomBytes } from 'node:crypto';
import fs from 'node:fs';
import path from 'node:path';
import { codeOf } from '../text/errors.ts';

const NO_HARD_LINKS = ['EPERM', 'ENOTSUP', 'EOPNOTSUPP', 'ENOSYS', 'EISDIR'];

/** Puts the whole data on disk under a hidden name beside `file`, for `publish` to give it its real name. */
function staged(file: string, data: string | Uint8Array, mode: number, publish: typeof link): void {
  const draft = draftIn(path.dirname(file));
  try {
    fs.writeFileSync(draft, data, { mode, flag: 'wx', flush: true });
    publish(draft, file);
  } finally {
    if (fs.existsSync(draft)) fs.unlinkSync(draft);
  }
}

/** Replaces a file. A reader, or a crash, finds the old content or the new, and never a part. */
export function writeAtomic(file: string, data: string | Uint8Array, mode = 0o666): void {
  staged(file, data, mode, fs.renameSync);
}

/** Makes a file unless it exists, and says whether it did. Of several processes that try at once, one succeeds. */
export function createAtomic(file: string, data: string | Uint8Array, mode = 0o666): boolean {
  if (fs.existsSync(file)) return false;
  try {
    staged(file, data, mode, link);
    return true;
  } catch (error) {
    if (codeOf(error) === 'EEXIST') return false;
    throw error;
  }
}

function link(draft: string, file: string): void {
  try {
    fs.linkSync(draft, file);
  } catch (error) {
    if (!NO_HARD_LINKS.includes(codeOf(error) ?? '')) throw error;
    // FAT and some network mounts have no hard links. There an empty file holds the name until the rename.
    fs.closeSync(fs.openSync(file, 'wx'));
    fs.renameSync(draft, file);
  }
}

/** Reads back JSON that `writeAtomic` wrote. Undefined where the file is gone, or another program has damaged it. */
export function readState<State>(file: string): State | undefined {
  try {
    return JSON.parse(fs.readFileSync(file, 'utf8'));
  } catch {
    return undefined;
  }
}

/** A hidden name for a file that is not whole yet. */
export function draftIn(folder: string): string {
  return path.join(folder, `.${randomBytes(6).toString('hex')}.tmp`);
}
