import fs from 'node:fs';
import path from 'node:path';
import type { FSWatcher } from 'chokidar';

/** What one look at the disk found. */
export interface Findings {
  /** The same text for the same state of the files. Empty when nothing has changed. */
  fingerprint: string;
  /** Whether a file is empty or gone, as it is for a moment in many editors' saves. */
  blank: boolean;
  /** The files in use. */
  files: string[];
  /** Takes the changes on. */
  apply(): void;
}

/** In milliseconds: how long files must stay as they are before they are loaded, and the longest wait for that. */
const SETTLE = 20;
const SETTLE_BLANK = 250;
const MAX_SETTLE = 500;
const MIN_POLL_INTERVAL = 400;
/** Polling gets this part of the time at most. */
const POLL_SHARE = 1 / 250;
const MAX_POLL_INTERVAL = 5000;

/**
 * Decides when to look at the disk. Events only say that a look is due, so their order and kind never matter.
 * A slow poll covers what sends none: a folder that does not exist yet, a link that is moved, a container's mount.
 */
export class Watcher {
  readonly #dir: string;
  readonly #look: () => Findings;
  readonly #onError: (error: unknown) => void;
  #timer: NodeJS.Timeout | undefined;
  #due = Number.POSITIVE_INFINITY;
  #settling: { fingerprint: string; blank: boolean; since: number; first: number } | undefined;
  #watched = '';
  #events: Promise<FSWatcher | undefined> = Promise.resolve(undefined);
  #closed = false;

  constructor(dir: string, look: () => Findings, onError: (error: unknown) => void) {
    this.#dir = dir;
    this.#look = look;
    this.#onError = onError;
    // The proxy has better things to do in its first moments.
    this.lookSoon(100);
  }

  lookSoon(delay = SETTLE): void {
    if (this.#closed || performance.now() + delay >= this.#due) return;
    clearTimeout(this.#timer);
    this.#due = performance.now() + delay;
    this.#timer = setTimeout(() => this.#check(), delay).unref();
  }

  async close(): Promise<void> {
    this.#closed = true;
    clearTimeout(this.#timer);
    await (await this.#events)?.close();
  }

  #check(): void {
    const now = performance.now();
    this.#due = Number.POSITIVE_INFINITY;
    try {
      const findings = this.#look();
      const cost = performance.now() - now;
      this.lookSoon(Math.min(MAX_POLL_INTERVAL, Math.max(MIN_POLL_INTERVAL, cost / POLL_SHARE)));
      if (findings.fingerprint) this.#settle(findings, now);
      else {
        this.#settling = undefined;
        this.#watch(findings.files);
      }
    } catch (error) {
      this.lookSoon(MIN_POLL_INTERVAL);
      this.#onError(error);
    }
  }

  #settle({ fingerprint, blank, apply }: Findings, now: number): void {
    if (this.#settling?.fingerprint !== fingerprint) {
      // A file that has only just been emptied gets its time, however long the others have waited.
      const first = blank && !this.#settling?.blank ? now : (this.#settling?.first ?? now);
      this.#settling = { fingerprint, blank, since: now, first };
    }
    const { since, first } = this.#settling;
    const wait = Math.min(since + (blank ? SETTLE_BLANK : SETTLE), first + MAX_SETTLE) - now;
    this.lookSoon(wait > 0 ? Math.min(wait, 2 * SETTLE) : SETTLE);
    if (wait > 0) return;
    this.#settling = undefined;
    apply();
  }

  /** Watches the folder and the files outside it. A folder that was removed and made again needs a new watch. */
  #watch(files: string[]): void {
    const folder = fs.existsSync(this.#dir) ? fs.statSync(this.#dir) : undefined;
    const real = folder && fs.realpathSync(this.#dir);
    const others = files.filter((file) => ![this.#dir, real].includes(path.dirname(file))).sort();
    const watched = [folder?.ino, folder?.birthtimeMs, ...others].join('\n');
    if (watched === this.#watched) return;
    this.#watched = watched;
    this.#events = this.#events
      .then(async (previous) => {
        await previous?.close();
        const { watch } = await import('chokidar');
        const options = { depth: 0, ignoreInitial: true, atomic: false, persistent: false };
        return watch(real ? [real, ...others] : others, options)
          .on('all', () => this.lookSoon())
          .on('ready', () => this.lookSoon())
          .on('error', this.#onError);
      })
      .catch((error: unknown) => {
        this.#onError(error);
        return undefined;
      });
  }
}
