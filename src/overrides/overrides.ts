// The overrides of a home: those in force, and the changes to them, from the API or on disk.
import fs from 'node:fs';
import path from 'node:path';
import type { Layer } from '../chain/types.ts';
import { type FilterSubject, parseFilter } from '../filter/filter.ts';
import { type Home, writingInHome } from '../home/paths.ts';
import { type Findings, Watcher } from '../home/watcher.ts';
import { headerValue } from '../http/headers.ts';
import { hostAndPort } from '../http/hosts.ts';
import { MASK } from '../mask/marks.ts';
import { entryFile, entryName, listEntries } from '../mocks/folder/entries.ts';
import { isBlank, stampOf } from '../sites/trace.ts';
import { asError, UserError } from '../text/errors.ts';
import { type ExchangeRecord, OVERRIDE_SITE } from '../traffic/record.ts';
import { subjectOf } from '../traffic/subject.ts';
import { OverrideFiles } from './files.ts';
import { type Match, middlewareOf, type Override, urlTest } from './override.ts';

/** One entry of the folder. After a bad edit it has an `error`, and keeps its last good `override`. */
export interface Loaded {
  id: string;
  override?: Override;
  error?: string;
  /** Since the start. */
  hits: number;
  handle?: Layer['handle'];
  /** Its files, as they were when they were read. */
  stamp?: string;
}

/** `methods` has the request's method, and the announced one of a preflight. */
interface Candidate {
  layer: Layer;
  mayAnswer(methods: string[], asked: FilterSubject): boolean;
}

const NONE: readonly Layer[] = [];

function isSameMatch(one: Match, other: Match | undefined): boolean {
  return (['method', 'url', 'operation', 'filter'] as const).every((key) => one[key] === other?.[key]);
}

/** An entry's folder is named after its host and port. */
const hostPartOf = (id: string): string => id.replace(/(?:_\d+)?\/.*/, '');

export class Overrides {
  readonly dir: string;
  readonly #files: OverrideFiles;
  readonly #report: (message: string) => void;
  readonly #watcher: Watcher;
  readonly #loaded = new Map<string, Loaded>();
  /** Most are found by their URL, so their number costs a request nothing. The rest are asked in turn. */
  #byUrl = new Map<string, Candidate[]>();
  #rest: Candidate[] = [];
  #hosts = new Set<string>();

  /** Throws a UserError for a folder in a later format. */
  constructor(home: Home, report: (message: string) => void) {
    this.#files = new OverrideFiles(home);
    this.dir = this.#files.dir;
    this.#report = report;
    this.#look().apply();
    this.#watcher = new Watcher({ look: () => this.#look(), onError: (error) => report(asError(error).message) });
  }

  get counts(): Record<'on' | 'off' | 'broken' | 'hits', number> {
    const counts = { on: 0, off: 0, broken: 0, hits: 0 };
    for (const { override, error, hits } of this.all()) {
      counts[error ? 'broken' : override?.enabled ? 'on' : 'off']++;
      counts.hits += hits;
    }
    return counts;
  }

  all(): Loaded[] {
    return [...this.#loaded.values()];
  }

  /** What is wrong with each one of which no version answers. */
  failures(): string[] {
    return this.all().flatMap(({ override, error }) => (!override && error) || []);
  }

  /** Whether one was made for this host, on any port. */
  namesHost(host: string): boolean {
    return this.#hosts.has(hostPartOf(entryName('', `http://${hostAndPort(host, 1)}`)));
  }

  get(id: string): Loaded | undefined {
    return this.#loaded.get(id);
  }

  /** Those that may answer this request, the most exact first. */
  layersFor(record: ExchangeRecord): readonly Layer[] {
    const { method, url, headers } = record.request;
    const exact = this.#byUrl.size > 0 ? this.#byUrl.get(url) : undefined;
    if (!exact && this.#rest.length === 0) return NONE;
    const announced = method === 'OPTIONS' && headerValue(headers, 'access-control-request-method');
    const [methods, asked] = [announced ? [method, announced] : [method], subjectOf(record)];
    return [...(exact ?? []), ...this.#rest].filter((each) => each.mayAnswer(methods, asked)).map(({ layer }) => layer);
  }

  /** Replaces the override `id`, or else any for the same requests. `context` shows which texts are secrets. */
  save(override: Override, context: ExchangeRecord[], id?: string): Loaded {
    middlewareOf('override', override, () => {});
    const replaced = id ?? this.all().find((each) => isSameMatch(override, each.override))?.id;
    return this.#change(() => this.#files.write(override, context, replaced));
  }

  setEnabled(id: string, enabled: boolean): Loaded {
    return this.#change(() => this.#files.setEnabled(id, enabled) ?? id);
  }

  remove(id: string): void {
    this.#change(() => this.#files.remove(id) ?? id);
  }

  close(): Promise<void> {
    return this.#watcher.close();
  }

  #change(write: () => string): Loaded {
    const id = writingInHome(this.dir, write);
    this.#apply([id]);
    return this.#loaded.get(id) as Loaded;
  }

  #stampsOf({ id, override, error }: Loaded): string[] {
    const file = entryFile(this.dir, id);
    const stamps = [file, override?.bodyFile ?? file].map(stampOf);
    // The fault may be a body file that is missing, and the folder changes when that comes.
    return error ? [...stamps, `${fs.statSync(path.dirname(file), { throwIfNoEntry: false })?.mtimeMs}`] : stamps;
  }

  #look(): Findings {
    const ids = listEntries(this.dir);
    const changed: string[] = [];
    const stamps: string[] = [];
    for (const id of new Set([...ids, ...this.#loaded.keys()])) {
      const loaded = this.#loaded.get(id) ?? { id, hits: 0 };
      const now = this.#stampsOf(loaded);
      if (String(now) === loaded.stamp) continue;
      changed.push(id);
      stamps.push(...now);
    }
    const hosts = new Set(ids.map((id) => path.join(this.dir, path.dirname(id))));
    const fingerprint = [...changed, ...stamps].join('\n');
    const apply = (): void => this.#apply(changed);
    return { fingerprint, blank: stamps.some(isBlank), files: [], folders: [this.dir, ...hosts], apply };
  }

  #apply(ids: string[]): void {
    for (const id of ids) this.#load(id);
    this.#index();
  }

  #load(id: string): void {
    const file = entryFile(this.dir, id);
    const loaded: Loaded = this.#loaded.get(id) ?? { id, hits: 0 };
    try {
      const override = this.#files.read(id);
      if (!override) return void this.#loaded.delete(id);
      const handle = middlewareOf(id, override, () => loaded.hits++);
      Object.assign(loaded, { override, handle, error: undefined });
    } catch (error) {
      const { message } = asError(error);
      loaded.error = message.includes(file) ? message : `${file}: ${message}`;
      this.#report(loaded.override ? `${loaded.error} Its last good version still answers.` : loaded.error);
    }
    loaded.stamp = String(this.#stampsOf(loaded));
    this.#loaded.set(id, loaded);
  }

  #index(): void {
    [this.#byUrl, this.#rest] = [new Map(), []];
    this.#hosts = new Set(
      this.all().map(({ id, override }) => hostPartOf(override ? entryName('', override.url) : id)),
    );
    const source = { name: OVERRIDE_SITE, folder: this.dir, hits: 0 };
    // A batch's own override comes before those of its members, and those before one for the whole URL.
    const rank = ({ override }: Loaded): number =>
      override?.filter ? 3 : override?.operation ? Number(/^\w+$/.test(override.operation)) : 2;
    for (const loaded of this.all().sort((a, b) => rank(a) - rank(b) || (a.id < b.id ? -1 : 1))) {
      const { id, override, error, handle = () => Promise.reject(new UserError(error)) } = loaded;
      const add = (mayAnswer: Candidate['mayAnswer'], list = this.#rest): unknown =>
        list.push({ layer: { handle, source }, mayAnswer });
      // One that has never loaded must not let the real origin answer. Only its folder tells whose that is.
      if (!override) add((_, { url }) => path.dirname(entryName('', url)) === path.dirname(id));
      else if (!override.enabled) continue;
      else if (override.filter) {
        const filter = parseFilter(override.filter);
        add((methods, asked) => methods.length > 1 || filter.decide(asked, 'request') !== false);
      } else if (override.url.includes(MASK)) {
        const isItsUrl = urlTest(override.url);
        add((methods, { url }) => methods.includes(override.method) && isItsUrl(url));
      } else {
        for (const url of new Set([override.url, new URL(override.url).href])) {
          if (!this.#byUrl.has(url)) this.#byUrl.set(url, []);
          add((methods) => methods.includes(override.method), this.#byUrl.get(url));
        }
      }
    }
  }
}
