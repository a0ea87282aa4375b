import path from 'node:path';
import type { Layer, Layers } from '../chain/types.ts';
import { type Findings, Watcher } from '../home/watcher.ts';
import { HostMap } from '../http/host-pattern.ts';
import { UsageError } from '../text/errors.ts';
import { reasonOf } from '../text/reason.ts';
import { type FactorySettings, ruleStatusOf } from './layers.ts';
import { type Entry, listEntries } from './listing.ts';
import { describeError } from './load-error.ts';
import { Modules, type ModulesOptions } from './modules.ts';
import { describePattern, EXTENSIONS, isScriptName, readFileName, readFolderName } from './names.ts';
import { SiteFile } from './site-file.ts';
import type { SitesStatus } from './status.ts';
import { ABSENT, isBlank, reachableFrom, stampOf, survey } from './trace.ts';

export interface SitesOptions extends FactorySettings, Pick<ModulesOptions, 'library' | 'globals' | 'cacheDir'> {
  /** The sites folder, if there is to be one. It need not exist. */
  dir?: string;
  /** Files that run for every host, before those of the folder. */
  use: string[];
  watch: boolean;
  /** How long a file may take to load, in milliseconds. */
  patience?: number | undefined;
}

/** The site files of one home, kept in step with the disk. */
export class Sites implements Layers {
  readonly #options: SitesOptions;
  readonly #modules: Modules;
  readonly #subscribers = new Set<() => void>();
  /** In the order in which files of equal specificity run. */
  #files = new Map<string, SiteFile>();
  /** By name, so that a file stays off when an editor removes it and writes it again. */
  readonly #switchedOff = new Set<string>();
  #allEnabled = true;
  #byHost = new HostMap<SiteFile>();
  #watcher: Watcher | undefined;
  #sweep: NodeJS.Immediate | undefined;

  private constructor(options: SitesOptions) {
    const use = [...new Set(options.use.map((file) => path.resolve(file)))];
    const dir = options.dir && path.resolve(options.dir);
    this.#options = { ...options, dir, use };
    this.#modules = new Modules({
      ...options,
      onRead: () => this.#watcher?.lookNow(),
      onCleanupError: (error) => options.log.error(`${describeError(error, dir)} (while cleaning up)`),
    });
  }

  /** Resolves once the first load is done. A file that fails is reported, and the others run. */
  static async open(options: SitesOptions): Promise<Sites> {
    for (const file of options.use) checkUsable(file);
    const sites = new Sites(options);
    const { dir, use } = sites.#options;
    await sites.#adopt(listEntries(dir, use), () => false);
    if (options.watch) {
      let hasWarned = false;
      sites.#watcher = new Watcher({
        look: () => sites.#look(),
        matters: (name) => Boolean(readFileName(name) ?? readFolderName(name)),
        onError(error) {
          const warning = `Watching site files failed: ${reasonOf(error)}. Saves may take a few seconds to show.`;
          if (!hasWarned) options.log.warn(warning);
          hasWarned = true;
        },
      });
    }
    return sites;
  }

  layersFor(host: string, port: number): readonly Layer[] {
    const layers: Layer[] = [];
    for (const site of this.#byHost.matches(host, port))
      if (this.isEnabled(site.entry.name)) layers.push(...site.layers);
    return layers;
  }

  /** The files for a host in the order in which they run, with those that are empty or do not load. */
  namesFor(host: string, port: number): string[] {
    return [...new Set(this.#byHost.matches(host, port).map(({ entry }) => entry.name))];
  }

  /** A file that is switched off or broken still counts, so that open connections obey it once it runs. */
  hasOwnSite(host: string, port: number): boolean {
    return this.#byHost.matches(host, port).some(({ entry }) => entry.pattern?.host !== '*');
  }

  /** Whether neither the file's own switch nor the one for all files is off. */
  isEnabled(name: string): boolean {
    return this.#allEnabled && !this.#switchedOff.has(name);
  }

  /** Switches a file off or on, through all its saves. Returns false when no site file has that name. */
  setEnabled(name: string, enabled: boolean): boolean {
    if (![...this.#files.values()].some(({ entry }) => entry.pattern && entry.name === name)) return false;
    if (enabled) this.#switchedOff.delete(name);
    else this.#switchedOff.add(name);
    this.#notify();
    return true;
  }

  /** Switches all files at once, those made later too. Each file's own switch stays as it is. */
  setAllEnabled(enabled: boolean): void {
    this.#allEnabled = enabled;
    this.#notify();
  }

  status(): SitesStatus {
    const status: SitesStatus = { sitesEnabled: this.#allEnabled, sites: [], errors: [] };
    for (const { entry, source, running, error } of this.#files.values()) {
      if (error) status.errors.push({ ...error, enabled: !this.#switchedOff.has(entry.name) });
      if (!running || !entry.pattern) continue;
      const { name, file, pattern } = entry;
      status.sites.push({
        name,
        file,
        pattern: describePattern(pattern),
        hits: source.hits,
        loadedAt: running.loadedAt,
        enabled: !this.#switchedOff.has(name),
        rules: running.layers.map(ruleStatusOf),
      });
    }
    return status;
  }

  /** What is wrong with each file that is switched on, and of which no version runs. */
  failures(): string[] {
    const errors = this.status().errors.filter(({ name, running }) => !running && this.isEnabled(name));
    return errors.map((error) => describeError(error, this.#options.dir));
  }

  /** Calls back when a file has loaded, failed, gone or been switched. Returns the function that ends this. */
  subscribe(onChange: () => void): () => void {
    this.#subscribers.add(onChange);
    return () => void this.#subscribers.delete(onChange);
  }

  async close(): Promise<void> {
    for (const site of this.#files.values()) site.retire();
    await Promise.all([this.#watcher?.close(), this.#modules.endUnused(new Set())]);
  }

  #look(): Findings {
    const entries = listEntries(this.#options.dir, this.#options.use);
    const { traces, stale, stamps, changed } = survey([...this.#files.values()].map((site) => site.trace));
    const listed = new Set(entries.map((entry) => entry.id));
    const changes = [
      ...[...changed].map((file) => [file, stamps.get(file) ?? ABSENT]),
      ...entries.filter((entry) => !this.#files.has(entry.id)).map((entry) => [entry.id, stampOf(entry.file)]),
      ...[...this.#files.keys()].filter((id) => !listed.has(id)).map((id) => [id, ABSENT]),
    ];
    return {
      fingerprint: changes.join('\n'),
      blank: changes.some(([, stamp]) => isBlank(stamp as string)),
      files: [...stamps.keys()],
      folders: this.#options.dir ? [this.#options.dir] : [],
      apply: () => {
        this.#modules.keepOnly((trace) => traces.has(trace) && !stale.has(trace));
        void this.#adopt(entries, (site) => stale.has(site.trace));
      },
    };
  }

  /** Makes `entries` the files in use, and loads those that are new or stale. */
  async #adopt(entries: Entry[], isStale: (site: SiteFile) => boolean): Promise<void> {
    const before = this.#files;
    const siteFor = (entry: Entry): SiteFile => before.get(entry.id) ?? new SiteFile(entry, this.#announce);
    this.#files = new Map(entries.map((entry) => [entry.id, siteFor(entry)]));
    this.#byHost = new HostMap();
    for (const site of this.#files.values()) if (site.entry.pattern) this.#byHost.add(site.entry.pattern, site);
    const removed = [...before.values()].filter((site) => !this.#files.has(site.entry.id));
    for (const site of removed) {
      site.retire();
      if (site.running) this.#options.log.info(`Removed ${site.entry.name}`);
    }
    if (removed.length > 0) this.#changed();
    const due = [...this.#files.values()].filter((site) => !before.has(site.entry.id) || isStale(site));
    await Promise.all(due.map((site) => site.load(this.#modules, this.#options, this.#options.patience)));
  }

  /** After a file has loaded, failed or gone. */
  #changed(): void {
    // One sweep serves all the files of this turn.
    this.#sweep ??= setImmediate(() => {
      this.#sweep = undefined;
      void this.#modules.endUnused(reachableFrom([...this.#files.values()].flatMap((site) => site.tracesInUse)));
    });
    // There may be new imports to watch.
    this.#watcher?.lookNow();
    this.#notify();
  }

  readonly #announce = ({ entry, error, layers }: SiteFile): void => {
    const { log, dir } = this.#options;
    const refusing = entry.pattern && layers.length > 0 ? '\nIts hosts get this error until it is fixed.' : '';
    if (error)
      log.error(describeError(error, dir) + (error.running ? '\nThe last good version keeps running.' : refusing));
    else if (this.#watcher) log.info(`Loaded ${entry.name}`);
    this.#changed();
  };

  #notify(): void {
    for (const onChange of this.#subscribers) onChange();
  }
}

function checkUsable(file: string): void {
  if (stampOf(file) === ABSENT) throw new UsageError(`--use: there is no file ${path.resolve(file)}. Check the path.`);
  if (isScriptName(file)) return;
  throw new UsageError(`--use: ${file} is no script. It must end in ${EXTENSIONS.join(', ')}.`);
}
