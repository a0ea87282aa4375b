import path from 'node:path';
import { MASK } from '../../mask/marks.ts';
import type { StandIns } from '../../mask/stand-ins.ts';
import { UserError } from '../../text/errors.ts';
import { printable } from '../../text/printable.ts';
import { reasonOf } from '../../text/reason.ts';
import type { ExchangeRecord, RecordedBody } from '../../traffic/record.ts';
import type { TrafficStore } from '../../traffic/store.ts';
import { recordedOf } from '../recordings.ts';
import { entryOf } from '../term-index.ts';
import { Gaps, reasonToSkip, requestLine } from './gaps.ts';
import { addRest, type Rests, release, withoutAnswer } from './overflow.ts';

export type Report = (level: 'warn' | 'error', message: string) => void;

const EXPIRED = "The origin no longer takes the recording's login. Delete the login's entries to log in again.";
const STAND_IN_SENT =
  'A client sent a real origin the stand-ins that it got in a replay. Clear its cookies and storage, and record again.';

function sentStandIn(record: ExchangeRecord): boolean {
  const { url, headers } = record.sentRequest ?? record.request;
  return record.origin !== undefined && [url, ...headers].some((text) => text.includes(MASK));
}

/** Keeps exchanges on disk. */
export interface Writer {
  /** The file or folder that is being written. */
  name: string;
  /** A folder takes bodies of any size. In a file, one that is past the record's limit is cut. */
  isFolder?: boolean;
  /** A promise is returned only for an exchange that cannot be written at once. */
  write(masked: ExchangeRecord, record: ExchangeRecord, rests: Rests): Promise<void> | undefined;
  /** Edits all that this run has written, as JSON. */
  correct(edit: (json: string) => string): void;
  close?(): void;
}

export interface RecorderOptions {
  /** Without them, secrets are written as they are. */
  standIns: StandIns | undefined;
  report: Report;
  /** The exchanges that a replay sent to the network, and whether real secrets took the place of stand-ins in them. */
  missed?: WeakMap<ExchangeRecord, boolean>;
  onlyMissed?: boolean;
}

/** Masks each exchange and writes it before the proxy does anything else, so a kill finds no queue to lose. */
export class Recorder {
  readonly #writer: Writer;
  readonly #store: TrafficStore;
  readonly #options: RecorderOptions;
  readonly #stops: (() => void)[];
  readonly #pending = new Set<Promise<void>>();
  readonly #rests = new Map<ExchangeRecord, Rests>();
  readonly #gaps = new Gaps();
  readonly #reported = new Set<string>();
  #lost = 0;
  /** How many of the stand-ins' corrections have been made. */
  #corrected = 0;

  constructor(writer: Writer, store: TrafficStore, options: RecorderOptions) {
    this.#writer = writer;
    this.#store = store;
    this.#options = options;
    this.#stops = [store.onFinished(this.#write.bind(this)), store.onOverflow(this.#overflow.bind(this))];
  }

  /** Where the file that was asked for exists, this name has a number added. */
  get file(): string {
    return this.#writer.name;
  }

  /** Writes the exchanges that are still open, and waits for those that are on their way to the disk. */
  async close(): Promise<void> {
    const { report } = this.#options;
    for (const stop of this.#stops) stop();
    for (const record of this.#store.unfinished()) void this.#write(record);
    if (this.#pending.size > 0) report('warn', `Waiting for large bodies to be written to ${this.file}.`);
    await Promise.allSettled(this.#pending);
    this.#rests.forEach(release);
    this.#rests.clear();
    this.#correct();
    try {
      this.#writer.close?.();
    } catch (error) {
      report('error', `Cannot close ${this.file}: ${reasonOf(error)}. Its last exchanges may be missing.`);
    }
    if (this.#lost > 0)
      report('error', `${this.file} lacks ${this.#lost} of the exchanges: they could not be written.`);
  }

  #overflow(record: ExchangeRecord, body?: RecordedBody, chunk?: Buffer): void {
    if (this.#options.onlyMissed && !this.#options.missed?.has(record)) return;
    // The store tells of no end where its filter has turned an exchange down.
    for (const [other, rests] of this.#rests) if (other.state !== 'open' && this.#rests.delete(other)) release(rests);
    if (body && chunk && this.#writer.isFolder) {
      if (record.state !== 'open') return;
      const rests = entryOf(this.#rests, record, () => new Map());
      addRest(rests, this.file, body, chunk);
    } else if (body ? body !== record.request.body : record.kind === 'websocket') {
      this.#warn(this.#gaps.ofCut(record, path.basename(this.file)));
    }
  }

  #reasonToSkip(record: ExchangeRecord, hasRest: boolean): string | undefined {
    if (this.#options.missed?.get(record) && record.response?.status === 401) return EXPIRED;
    // The file of --har is also a log. Elsewhere a failure would take the place of a good answer.
    return this.#options.onlyMissed || this.#writer.isFolder ? reasonToSkip(record, hasRest) : undefined;
  }

  async #write(record: ExchangeRecord): Promise<void> {
    const { standIns, missed, onlyMissed } = this.#options;
    if (onlyMissed && !missed?.has(record)) return;
    const rests: Rests = this.#rests.get(record) ?? new Map();
    this.#rests.delete(record);
    try {
      if (sentStandIn(record)) this.#reportOnce('warn', STAND_IN_SENT);
      const { response } = recordedOf(record);
      const hasRest = response !== undefined && rests.has(response.body);
      const masked = standIns?.mask(hasRest ? withoutAnswer(record) : record) ?? record;
      this.#correct();
      const name = path.basename(this.file);
      const leaveOut = (why: string): void =>
        this.#warn(why && `${requestLine(masked)} was not added to ${name}. ${why}`);
      const reason = this.#reasonToSkip(record, hasRest);
      if (reason !== undefined) return leaveOut(reason);
      this.#warn(this.#gaps.of(masked, name));
      const note = !this.#writer.isFolder && masked.notes?.find(({ code }) => code === 'left-out');
      if (note) this.#warn(`${requestLine(masked)} will not replay. ${note.text}.`);
      const pending = this.#writer.write(masked, record, rests);
      if (!pending) return;
      this.#pending.add(pending);
      await pending.catch((error) => (error instanceof UserError ? leaveOut(error.message) : this.#lose(error)));
      this.#pending.delete(pending);
    } catch (error) {
      this.#lose(error);
    } finally {
      release(rests);
    }
  }

  /** One that fails holds up no exchange. It is tried again with the next, and at the stop. */
  #correct(): void {
    try {
      for (const edit of this.#options.standIns?.corrections.slice(this.#corrected) ?? []) {
        this.#writer.correct(edit);
        this.#corrected++;
      }
    } catch (error) {
      const reason = reasonOf(error).replace(/\.$/, '');
      this.#reportOnce('error', `${this.file} still holds a secret that could not be masked: ${reason}.`);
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
