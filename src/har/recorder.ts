import { UserError } from '../text/errors.ts';
import { reasonOf } from '../text/reason.ts';
import { formatSize } from '../text/units.ts';
import type { ExchangeRecord } from '../traffic/record.ts';
import type { TrafficStore } from '../traffic/store.ts';
import { harEntry } from './entry.ts';
import { HarFile } from './file.ts';
import { MAX_HAR_SIZE } from './format.ts';
import { maskRequestHeaders } from './mask.ts';

export interface HarRecorder {
  /** The file that is being written. Where the one that was asked for exists, it has a number added. */
  readonly file: string;
  /** Writes the exchanges that are still open, and what is still waiting for the disk. */
  close(): Promise<void>;
}

export interface RecorderLimits {
  /** A write that takes more milliseconds than this shows a slow disk. */
  slowWrite: number;
  /** The most bytes that wait for a slow disk. */
  maxWaiting: number;
  maxFileSize: number;
}

const LIMITS: RecorderLimits = { slowWrite: 250, maxWaiting: 32 * 1024 * 1024, maxFileSize: MAX_HAR_SIZE };
const FRAMING = 8;
/** A disk that is nearly full takes small entries and refuses large ones, which must not flood the terminal. */
const REPORT_INTERVAL = 60_000;

/**
 * An exchange is written before the proxy does anything else, so a kill finds no queue to lose. Only while the disk
 * is slow do entries wait in memory, so that it does not hold up the traffic.
 */
class Recorder implements HarRecorder {
  readonly #wanted: string;
  readonly #report: (message: string) => void;
  readonly #limits: RecorderLimits;
  readonly #store: TrafficStore;
  readonly #unsubscribe: () => void;
  readonly #reportedAt = new Map<string, number>();
  #file: HarFile;
  #slow = false;
  #queue: Promise<void> = Promise.resolve();
  #waiting = 0;
  #lost = 0;
  #closed: Promise<void> | undefined;

  constructor(wanted: string, store: TrafficStore, report: (message: string) => void, limits: RecorderLimits) {
    this.#wanted = wanted;
    this.#store = store;
    this.#report = report;
    this.#limits = limits;
    try {
      this.#file = new HarFile(wanted);
    } catch (error) {
      throw new UserError(
        `Cannot write ${wanted}: ${reasonOf(error)}. Give --har a file in a folder that you can write to.`,
      );
    }
    this.#unsubscribe = store.onFinished((record) => this.#write(record));
  }

  get file(): string {
    return this.#file.name;
  }

  close(): Promise<void> {
    this.#closed ??= this.#finish();
    return this.#closed;
  }

  async #finish(): Promise<void> {
    this.#unsubscribe();
    for (const record of this.#store.all()) if (record.state === 'open') this.#write(record);
    await this.#queue;
    try {
      this.#file.close();
    } catch (error) {
      this.#report(`Cannot close ${this.file}: ${reasonOf(error)}. Its last exchanges may be missing.`);
    }
    if (this.#lost > 0) this.#report(`${this.file} lacks ${this.#lost} of the exchanges: they could not be written.`);
  }

  #write(record: ExchangeRecord): void {
    try {
      if (this.#waiting >= this.#limits.maxWaiting) throw new Error('the disk cannot keep up');
      const json = Buffer.from(JSON.stringify(harEntry(maskRequestHeaders(record))));
      if (this.#slow || this.#waiting > 0) {
        this.#waiting += json.length;
        this.#queue = this.#queue.then(() => this.#writeLater(json));
        return;
      }
      const started = performance.now();
      this.#fileFor(json).appendSync(json);
      this.#timed(started);
    } catch (error) {
      this.#lose(error);
    }
  }

  async #writeLater(json: Buffer): Promise<void> {
    const started = performance.now();
    try {
      await this.#fileFor(json).append(json);
      this.#timed(started);
    } catch (error) {
      this.#lose(error);
    }
    this.#waiting -= json.length;
  }

  /** A file that grew past the limit could not be opened again. */
  #fileFor(json: Buffer): HarFile {
    const full = this.#file;
    const { maxFileSize } = this.#limits;
    if (full.entries === 0 || full.size + json.length + FRAMING <= maxFileSize) return full;
    this.#file = new HarFile(this.#wanted);
    full.close();
    this.#report(`${full.name} has reached ${formatSize(maxFileSize)}. The recording goes on in ${this.file}.`);
    return this.#file;
  }

  #timed(started: number): void {
    this.#slow = performance.now() - started > this.#limits.slowWrite;
    if (this.#slow)
      this.#warn(`The disk under ${this.file} is slow. Exchanges wait in memory, where a kill loses them.`);
  }

  #lose(error: unknown): void {
    this.#lost++;
    this.#warn(`Cannot write to ${this.file}: ${reasonOf(error)}. Exchanges are left out of it until that is fixed.`);
  }

  #warn(message: string): void {
    const now = performance.now();
    if (now - (this.#reportedAt.get(message) ?? -REPORT_INTERVAL) < REPORT_INTERVAL) return;
    this.#reportedAt.set(message, now);
    this.#report(message);
  }
}

/** Writes each exchange to a new HAR file as it finishes. Throws a UserError when the file cannot be made. */
export function recordHar(
  file: string,
  store: TrafficStore,
  report: (message: string) => void,
  limits?: Partial<RecorderLimits>,
): HarRecorder {
  return new Recorder(file, store, report, { ...LIMITS, ...limits });
}
