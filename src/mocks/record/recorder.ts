import path from 'node:path';
import { MASK } from '../../mask/marks.ts';
import type { StandIns } from '../../mask/stand-ins.ts';
import { printable } from '../../text/printable.ts';
import { reasonOf } from '../../text/reason.ts';
import type { ExchangeRecord, RecordedBody } from '../../traffic/record.ts';
import type { TrafficStore } from '../../traffic/store.ts';
import { Gaps, requestLine } from './gaps.ts';

export type Report = (level: 'warn' | 'error', message: string) => void;

const STAND_IN_SENT =
  'A client sent a real origin the stand-ins that it got in a replay. Clear its cookies and storage, and record again.';

function sentStandIn(record: ExchangeRecord): boolean {
  const { url, headers } = record.sentRequest ?? record.request;
  return record.origin !== undefined && [url, ...headers].some((text) => text.includes(MASK));
}

/** A body is not in the coding that its headers name. */
export class UndecodableBody extends Error {}

/** Keeps exchanges on disk. */
export interface Writer {
  /** The file or folder that is being written. */
  name: string;
  /** A promise is returned only for an exchange that cannot be written at once. */
  write(masked: ExchangeRecord, record: ExchangeRecord): Promise<void> | undefined;
  /** Edits all that this run has written, as JSON. */
  correct(edit: (json: string) => string): void;
  /** Takes a piece of a body that is past the record's limit. Without this, such a body is cut. */
  overflow?(record: ExchangeRecord, body: RecordedBody, chunk: Buffer): void;
  /** The record without a response's body that has overflowed, which `write` masks piece by piece. */
  withoutRest?(record: ExchangeRecord): ExchangeRecord;
  close?(): void;
}

export interface RecorderOptions {
  /** Without them, secrets are written as they are. */
  standIns: StandIns | undefined;
  report: Report;
  /** Which exchanges are written. Default: all. */
  wants?(record: ExchangeRecord): boolean;
  /** Why an exchange is left out, or '' to leave it out without a word. */
  reasonToSkip?(record: ExchangeRecord): string | undefined;
}

/** Masks each exchange and writes it before the proxy does anything else, so a kill finds no queue to lose. */
export class Recorder {
  readonly #writer: Writer;
  readonly #store: TrafficStore;
  readonly #options: RecorderOptions;
  readonly #stops: (() => void)[];
  readonly #pending = new Set<Promise<void>>();
  readonly #gaps = new Gaps();
  readonly #reported = new Set<string>();
  #lost = 0;
  /** How many of the stand-ins' corrections have been made. */
  #corrected = 0;

  constructor(writer: Writer, store: TrafficStore, options: RecorderOptions) {
    this.#writer = writer;
    this.#store = store;
    this.#options = options;
    this.#stops = [
      store.onFinished((record) => this.#write(record)),
      store.onOverflow((record, body, chunk) => {
        if (options.wants?.(record) === false) return;
        if (body && chunk && writer.overflow) writer.overflow(record, body, chunk);
        else if (body ? body !== record.request.body : record.kind === 'websocket')
          this.#warn(this.#gaps.ofCut(record, path.basename(this.file)));
      }),
    ];
  }

  /** Where the file that was asked for exists, this name has a number added. */
  get file(): string {
    return this.#writer.name;
  }

  /** Writes the exchanges that are still open, and waits for those that are on their way to the disk. */
  async close(): Promise<void> {
    const { report } = this.#options;
    for (const stop of this.#stops) stop();
    for (const record of this.#store.unfinished()) this.#write(record);
    if (this.#pending.size > 0) report('warn', `Waiting for large bodies to be written to ${this.file}.`);
    await Promise.all(this.#pending);
    try {
      this.#writer.close?.();
    } catch (error) {
      report('error', `Cannot close ${this.file}: ${reasonOf(error)}. Its last exchanges may be missing.`);
    }
    if (this.#lost > 0)
      report('error', `${this.file} lacks ${this.#lost} of the exchanges: they could not be written.`);
  }

  #write(record: ExchangeRecord): void {
    const { standIns, wants, reasonToSkip } = this.#options;
    if (wants?.(record) === false) return;
    try {
      if (sentStandIn(record)) this.#reportOnce('warn', STAND_IN_SENT);
      const masked = standIns?.mask(this.#writer.withoutRest?.(record) ?? record) ?? record;
      for (const edit of standIns?.corrections.slice(this.#corrected) ?? []) {
        this.#writer.correct(edit);
        this.#corrected++;
      }
      const name = path.basename(this.file);
      const reason = reasonToSkip?.(record);
      if (reason) this.#warn(`${requestLine(masked)} was not added to ${name}. ${reason}`);
      if (reason !== undefined) return;
      this.#warn(this.#gaps.of(masked, name));
      const pending = this.#writer.write(masked, record)?.catch((error) => {
        if (error instanceof UndecodableBody)
          this.#warn(`${requestLine(masked)} was not added to ${name}. ${error.message}`);
        else this.#lose(error);
      });
      if (pending) this.#pending.add(pending);
      void pending?.then(() => this.#pending.delete(pending));
    } catch (error) {
      this.#lose(error);
    }
  }

  #warn(message: string | undefined): void {
    if (message) this.#options.report('warn', printable(message));
  }

  #lose(error: unknown): void {
    this.#lost++;
    const message = `Cannot write to ${this.file}: ${reasonOf(error)}. Exchanges are left out of it until that is fixed.`;
    this.#reportOnce('error', message);
  }

  /** A disk that is nearly full takes small entries and refuses large ones, which must not flood the terminal. */
  #reportOnce(level: 'warn' | 'error', message: string): void {
    if (!this.#reported.has(message)) this.#options.report(level, message);
    this.#reported.add(message);
  }
}
