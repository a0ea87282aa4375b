import fs from 'node:fs';
import path from 'node:path';
import { readState, writeAtomic } from '../home/atomic.ts';

/** In milliseconds. A login that is older has usually expired. */
const LIFETIME = 30 * 24 * 3_600_000;

/** The secret behind a stand-in. Its texts have one character for each byte. */
export interface RealValue {
  /** Without any escapes. */
  plain: string;
  /** As it was written in a cookie and as a header's whole value, where it has been seen there. */
  cookie?: string;
  header?: string;
  /** The sites that issued it or were sent it. It goes to no other. */
  sites: string[];
}

/** The real values of stand-ins. In `folder`, each is a file that only its owner can read, and that processes share. */
export class RealValues {
  readonly #folder: string | undefined;
  readonly #own = new Map<string, RealValue>();

  constructor(folder?: string) {
    this.#folder = folder;
  }

  /** Those that earlier recordings have left. The old ones are deleted. */
  *earlier(): Generator<[standIn: string, RealValue]> {
    if (!this.#folder || !fs.existsSync(this.#folder)) return;
    for (const name of fs.readdirSync(this.#folder)) {
      const file = path.join(this.#folder, name);
      const savedAt = fs.statSync(file, { throwIfNoEntry: false })?.mtimeMs ?? 0;
      if (Date.now() - savedAt > LIFETIME) fs.rmSync(file, { force: true });
      const real = this.get(name);
      if (real) yield [name, real];
    }
  }

  get(standIn: string): RealValue | undefined {
    if (this.#own.has(standIn) || !this.#folder) return this.#own.get(standIn);
    // One that was recorded on another machine has no file.
    const real = readState<RealValue>(path.join(this.#folder, standIn));
    return typeof real?.plain === 'string' && Array.isArray(real.sites) ? real : undefined;
  }

  set(standIn: string, real: RealValue): void {
    const text = JSON.stringify(real);
    if (text === JSON.stringify(this.#own.get(standIn))) return;
    this.#own.set(standIn, real);
    if (!this.#folder) return;
    try {
      fs.mkdirSync(this.#folder, { recursive: true, mode: 0o700 });
      writeAtomic(path.join(this.#folder, standIn), text, 0o600);
    } catch {
      // The recording matters more. A later run that lacks the value refuses to send its stand-in, and says so.
    }
  }
}
