import { createHash } from 'node:crypto';
import fs from 'node:fs';
import path from 'node:path';
import { fileURLToPath } from 'node:url';
import { writeAtomic } from '../../home/atomic.ts';
import { stampOf } from '../trace.ts';
import { type Translation, translate } from './translate.ts';

type Kept = Translation & { hash: string };

/** Every build and every installation writes this file anew, and so starts afresh. */
const TRANSLATOR = stampOf(fileURLToPath(import.meta.url));
const SAVE_DELAY = 1000;

/**
 * Keeps translations from one start to the next, which spares a start the loading of the compilers and most of the
 * work per file. The file may be missing, damaged or unwritable: that costs only time.
 */
export class Translations {
  readonly #file: string | undefined;
  readonly #earlier: Map<string, Kept>;
  readonly #used = new Map<string, Kept>();
  #timer: NodeJS.Timeout | undefined;

  /** Each sites folder has a file of its own in `cacheDir`. Without one, nothing is kept. */
  constructor(cacheDir: string | undefined, sitesDir: string) {
    this.#file = cacheDir && path.join(cacheDir, `${hashOf(sitesDir)}.json`);
    this.#earlier = this.#read();
  }

  of(file: string, text: string): Translation {
    if (!this.#file) return translate(file, text);
    const hash = hashOf(TRANSLATOR + text);
    let kept = this.#used.get(file) ?? this.#earlier.get(file);
    if (kept?.hash !== hash) {
      kept = { ...translate(file, text), hash };
      this.#timer ??= setTimeout(() => this.save(), SAVE_DELAY).unref();
    }
    this.#used.set(file, kept);
    return kept;
  }

  /** Writes what is new. Files that this run has not used, or that are gone, are left out. */
  save(): void {
    if (!this.#file || !this.#timer) return;
    clearTimeout(this.#timer);
    this.#timer = undefined;
    for (const file of this.#used.keys()) if (!fs.existsSync(file)) this.#used.delete(file);
    try {
      if (!fs.existsSync(path.dirname(this.#file))) fs.mkdirSync(path.dirname(this.#file), { mode: 0o700 });
      writeAtomic(this.#file, JSON.stringify([...this.#used]), 0o600);
    } catch {
      // The next start translates again.
    }
  }

  #read(): Map<string, Kept> {
    try {
      return new Map(this.#file ? JSON.parse(fs.readFileSync(this.#file, 'utf8')) : []);
    } catch {
      return new Map();
    }
  }
}

function hashOf(text: string): string {
  return createHash('sha256').update(text).digest('hex').slice(0, 32);
}
