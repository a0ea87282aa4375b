import fs from 'node:fs';
import path from 'node:path';
import { contextOf } from '../chain/request/request.ts';
import type { Layer, Middleware, Source } from '../chain/types.ts';
import { holdRequests } from '../home/holds.ts';
import { HostMap } from '../http/host-pattern.ts';
import { type FactorySettings, layersOf } from './layers.ts';
import { settlesWithin } from './lifetime.ts';
import type { Entry } from './listing.ts';
import { describeError, LoadError, placed } from './load-error.ts';
import type { Modules } from './modules.ts';
import type { SiteError } from './status.ts';
import { retire } from './timers.ts';
import { Trace } from './trace.ts';

/** In milliseconds: how long a file may take to load. A person at the daemon is told soon, and it starts when it can. */
const PATIENCE = 3000;
/** A test run would fail instead, and a cold machine can need seconds to import a large package. */
export const PATIENCE_OF_TESTS = 15_000;

/** One site file through all its saves: the last good version, and what is wrong with the latest. */
export class SiteFile {
  readonly entry: Entry;
  readonly source: Source;
  /** Of the latest version, good or not. */
  trace = new Trace();
  running: { layers: Layer[]; loadedAt: number; trace: Trace } | undefined;
  error: SiteError | undefined;
  /** What runs for its hosts: the last good version, or else the error. */
  layers: Layer[] = [];
  #loading = false;
  #hasRun = false;
  #release: (() => void) | undefined;
  readonly #onOutcome: (site: SiteFile) => void;

  constructor(entry: Entry, onOutcome: (site: SiteFile) => void) {
    this.entry = entry;
    this.source = { name: entry.name, file: entry.file, folder: path.dirname(entry.file), hits: 0 };
    this.#onOutcome = onOutcome;
  }

  /** Loads the file as it is now. Its hosts' requests wait until that has worked, failed or taken too long. */
  async load(modules: Modules, settings: FactorySettings, patience = PATIENCE): Promise<void> {
    const trace = new Trace();
    this.trace = trace;
    this.#loading = true;
    const hosts = new HostMap<true>();
    if (this.entry.pattern) hosts.add(this.entry.pattern, true);
    this.#release ??= holdRequests((host, port) => hosts.best(host, port) === true);
    // A later save may overtake this one.
    const take = (outcome: Layer[] | LoadError, stillLoading = false): void => {
      if (this.trace !== trace) return;
      this.#loading = stillLoading;
      this.#take(outcome);
    };
    const loaded = this.#evaluate(trace, modules, settings).then(take, (error: unknown) =>
      take(placed(error, trace.files(), { file: this.source.file as string })),
    );
    const late = `Still loading after ${patience / 1000} s. It starts once what its top level or factory awaits is done`;
    if (!(await settlesWithin(patience, loaded))) take(new LoadError(late, this.entry.file), true);
  }

  /** The loads whose code is running, or is about to. */
  get tracesInUse(): Trace[] {
    return [...(this.running ? [this.running.trace] : []), ...(this.#loading ? [this.trace] : [])];
  }

  /** Drops the outcome of a load that is under way. */
  retire(): void {
    this.trace = new Trace();
    this.#runOn([]);
  }

  async #evaluate(trace: Trace, modules: Modules, settings: FactorySettings): Promise<Layer[]> {
    const { entry, source } = this;
    if (entry.problem) throw new LoadError(`${entry.problem.cause}. ${entry.problem.fix}`, entry.file);
    if (!trace.finds(entry.file)) {
      this.running = undefined;
      const isLink = fs.lstatSync(entry.file, { throwIfNoEntry: false })?.isSymbolicLink();
      const reason = isLink ? `it is a link to ${fs.readlinkSync(entry.file)}, where there is no file` : 'it is gone';
      throw new LoadError(`This file does not run: ${reason}`, entry.file);
    }
    // As in Node, a linked file finds its neighbours where it really is.
    source.file = fs.realpathSync(entry.file);
    source.folder = path.dirname(source.file);
    return layersOf(await modules.load(source.file, trace), source, settings);
  }

  #take(outcome: Layer[] | LoadError): void {
    if (outcome instanceof LoadError) {
      const { file, line, message } = outcome;
      this.error = { name: this.entry.name, file, line, message, at: Date.now(), running: this.running !== undefined };
      if (!this.entry.pattern) this.error.misnamed = true;
      // Whoever deletes a --use file means to be rid of its rules.
      const isDeleted = this.#hasRun && !fs.existsSync(this.entry.file);
      this.#runOn(this.running?.layers ?? (isDeleted ? [] : [this.#refusal(outcome)]));
    } else {
      this.error = undefined;
      this.#hasRun = true;
      this.running = { layers: outcome, loadedAt: Date.now(), trace: this.trace };
      this.#runOn(outcome);
    }
    this.#onOutcome(this);
  }

  #runOn(layers: Layer[]): void {
    if (layers !== this.layers) retire(this.layers);
    this.layers = layers;
    this.#release?.();
    this.#release = undefined;
  }

  /** The origin must not get a request that the file may have been meant to answer. */
  #refusal(error: LoadError): Layer {
    const isOwn = error.file === this.source.file;
    const cause = isOwn ? error.message : describeError(error, this.source.folder);
    const text = `This site file did not load, so the request was not sent. ${cause}`;
    const handle: Middleware = (req) => contextOf(req).report(text, 'fail');
    return {
      handle: Object.defineProperty(handle, 'name', { value: '' }),
      source: this.source,
      line: isOwn ? error.line : undefined,
    };
  }
}
