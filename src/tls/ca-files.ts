import fs from 'node:fs';
import path from 'node:path';
import { createAtomic } from '../home/atomic.ts';
import { codeOf, UserError } from '../text/errors.ts';
import { type CaPair, createCa } from './authority.ts';
import { type CaFiles, readCaPair } from './ca-pair.ts';
import { pemBlocks } from './pem.ts';

/**
 * Two files cannot appear in one step, so a new pair first appears as this one file. Of several first starts one
 * makes it, all take their pair from it, and a start that is killed halfway leaves it for the next.
 */
const STAGED = 'ca.staged';

export function caFilesIn(certsDir: string): CaFiles {
  return { cert: path.join(certsDir, 'ca.crt'), key: path.join(certsDir, 'ca.key') };
}

/** Whether the folder holds any part of a CA, sound or not. */
export function hasCa(certsDir: string): boolean {
  return Object.values(caFilesIn(certsDir)).some(isThere);
}

/** The CA in the folder. One is made only where neither of its files is there. */
export async function loadOrCreateCa(certsDir: string): Promise<CaPair> {
  try {
    if (!hasCa(certsDir)) {
      const { cert, key } = await createCa();
      fs.mkdirSync(certsDir, { recursive: true, mode: 0o700 });
      createAtomic(path.join(certsDir, STAGED), key + cert, 0o600);
    }
    publishStaged(certsDir);
  } catch (error) {
    throw explained(error, certsDir);
  }
  return readCaPair(caFilesIn(certsDir));
}

/** Moves the CA's files aside, whatever state they are in, and makes a new CA. */
export async function renewCa(certsDir: string): Promise<{ pair: CaPair; backups: string[] }> {
  const backups: string[] = [];
  try {
    const files = Object.values(caFilesIn(certsDir));
    const day = new Date().toISOString().slice(0, 10);
    const taken = fs.existsSync(certsDir) ? fs.readdirSync(certsDir) : [];
    let suffix = `.${day}.bak`;
    for (let count = 2; taken.some((name) => name.endsWith(suffix)); count++) suffix = `.${day}-${count}.bak`;
    fs.rmSync(path.join(certsDir, STAGED), { force: true });
    for (const file of files.filter(isThere)) {
      fs.renameSync(file, file + suffix);
      backups.push(file + suffix);
    }
  } catch (error) {
    throw explained(error, certsDir);
  }
  return { pair: await loadOrCreateCa(certsDir), backups };
}

function publishStaged(certsDir: string): void {
  const staged = path.join(certsDir, STAGED);
  const files = caFilesIn(certsDir);
  let text: string;
  try {
    text = fs.readFileSync(staged, 'utf8');
  } catch (error) {
    if (codeOf(error) === 'ENOENT') return;
    throw error;
  }
  const [[key], [cert]] = [pemBlocks(text, 'PRIVATE KEY'), pemBlocks(text, 'CERTIFICATE')];
  if (key && cert && !isThere(files.cert)) {
    createAtomic(files.key, key, 0o600);
    if (fs.readFileSync(files.key, 'utf8') === key) createAtomic(files.cert, cert, 0o644);
  }
  fs.rmSync(staged, { force: true });
}

/** A link that leads nowhere counts, as its target may be on a disk that is not mounted. */
function isThere(file: string): boolean {
  try {
    return fs.lstatSync(file) !== undefined;
  } catch (error) {
    // What cannot be looked at may well be there. Reading it says why it cannot be.
    return codeOf(error) !== 'ENOENT' && codeOf(error) !== 'ENOTDIR';
  }
}

function explained(error: unknown, certsDir: string): unknown {
  if (error instanceof UserError || !codeOf(error)) return error;
  const fix = 'Make it a folder that you can write to, or choose another home with --home.';
  return new UserError(`The CA cannot be kept in ${certsDir} (${codeOf(error)}). ${fix}`);
}
