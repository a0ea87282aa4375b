import { hash } from 'node:crypto';
import fs from 'node:fs';
import path from 'node:path';
import { fileURLToPath } from 'node:url';
import { readState } from '../../home/atomic.ts';
import { stampOf } from '../trace.ts';
import { type Translation, translate } from './translate.ts';

/** Every build and every installation writes this file anew, and so starts afresh. */
const TRANSLATOR = stampOf(fileURLToPath(import.meta.url));

/** Keeps each file's translation in `cacheDir`, which spares the next start the loading of the compilers. */
export function keptTranslation(file: string, text: string, cacheDir: string): Translation {
  const place = path.join(cacheDir, `${hash('sha256', file).slice(0, 32)}.json`);
  const digest = hash('sha256', TRANSLATOR + text);
  const kept = readState<Translation & { hash: string }>(place);
  if (kept?.hash === digest) return kept;
  const translation = translate(file, text);
  try {
    fs.mkdirSync(cacheDir, { recursive: true, mode: 0o700 });
    fs.writeFileSync(place, JSON.stringify({ ...translation, hash: digest }), { mode: 0o600 });
  } catch {
    // A file that cannot be written costs only time.
  }
  return translation;
}
