import path from 'node:path';
import { pathToFileURL } from 'node:url';
import { reasonOf } from '../text/reason.ts';
import { decodeSavedText, NotText, readSavedFile } from '../text/saved-text.ts';
import { nearest } from '../text/suggest.ts';
import { type Compiled, compile } from './compile/compile.ts';
import { type Import, LOADER } from './compile/translate.ts';
import { expectSockets, Lifetime } from './lifetime.ts';
import { isShortage } from './listing.ts';
import { LoadError, placed } from './load-error.ts';
import { importNative, namespaceOf, requireNative } from './native.ts';
import { resolveImport } from './resolve.ts';
import { Trace } from './trace.ts';

const MAX_SOURCE = 32 * 1024 * 1024;

/** Exports travel in a box, because a promise would unwrap any that have a `then`. */
interface Loaded {
  exports: unknown;
}

/** One version of one local file. */
export interface Module extends Loaded {
  readonly file: string;
  readonly trace: Trace;
  readonly compiled: Compiled;
  readonly lifetime: Lifetime;
  state: 'waiting' | 'running' | 'done';
  failure?: { thrown: unknown };
  /** A save has outdated it, so the next import gets a new version. */
  isStale?: boolean;
  /** The static import that it is waiting for. */
  waitsFor?: Module;
  /** Set once it has been imported, as against required. */
  loading?: Promise<void>;
}

export interface ModulesOptions {
  /** Where compiled files are kept from one start to the next. */
  cacheDir?: string;
  /** What `import … from 'mumpsimus'` gives. */
  library: object;
  /** What a file finds in place of the global of that name. */
  globals: { fetch: unknown };
  /** Called when a file has been read, which may be long after its importer has loaded. */
  onRead(): void;
  onCleanupError(error: LoadError): void;
}

/** The local modules in use. As in Node, all who import a file share one instance, until that file goes stale. */
export class Modules {
  readonly #options: ModulesOptions;
  /** The versions that the next import gets, and older ones that a site still runs on. By file, oldest first. */
  readonly #alive = new Map<string, Module[]>();
  /** Resolves once every version that is ending has ended. */
  #endings: Promise<unknown> | undefined;

  constructor(options: ModulesOptions) {
    this.#options = options;
  }

  /** Loads a file by its real path. */
  async load(file: string, parent: Trace): Promise<Module> {
    const module = this.#open(file, parent);
    await this.#start(module);
    return module;
  }

  keepOnly(wanted: (trace: Trace) => boolean): void {
    for (const module of [...this.#alive.values()].flat()) module.isStale ||= !wanted(module.trace);
  }

  /** Stops what the versions outside `used` have started. Resolves once every version that is ending has ended. */
  async endUnused(used: Set<Trace>): Promise<void> {
    const endings = [this.#endings];
    for (const [file, versions] of this.#alive) {
      const kept = versions.filter(({ trace }) => used.has(trace));
      if (kept.length > 0) this.#alive.set(file, kept);
      else this.#alive.delete(file);
      for (const { trace, lifetime } of versions) if (!used.has(trace)) endings.push(lifetime.end());
    }
    this.#endings = Promise.all(endings).then(() => {});
    await this.#endings;
  }

  /** Frees the ports and the like that earlier versions hold, before this one asks for them. */
  #releaseEarlier(module: Module): Promise<unknown> {
    const versions = this.#alive.get(module.file) ?? [];
    const earlier = versions.slice(0, Math.max(0, versions.indexOf(module)));
    return Promise.all([this.#endings, ...earlier.map(({ lifetime }) => lifetime.release())]);
  }

  #open(file: string, parent: Trace): Module {
    const versions = this.#alive.get(file) ?? [];
    // A failure is not reused: its cause may lie outside the file, and the next save should try again.
    const cached = versions.find(({ isStale, failure }) => !isStale && !failure);
    const trace = cached?.trace ?? new Trace();
    parent.children.set(file, trace);
    if (cached) return cached;
    const text = readSource(file, trace);
    this.#options.onRead();
    const compiled = compile(file, text, this.#options.cacheDir);
    const lifetime = new Lifetime(file, this.#options.onCleanupError);
    const exports = compiled.isEsm ? Object.defineProperty({}, '__esModule', { value: true }) : {};
    const module: Module = { file, trace, compiled, lifetime, exports, state: 'waiting' };
    this.#alive.set(file, [...versions, module]);
    return module;
  }

  #start(module: Module): Promise<void> {
    // The promise must be in place before the module's imports can come round to it.
    module.loading ??= Promise.resolve()
      .then(() => this.#linkAndRun(module))
      .catch((thrown: unknown) => {
        module.failure = { thrown };
        throw thrown;
      });
    return module.loading;
  }

  async #linkAndRun(module: Module): Promise<void> {
    const linked: Loaded[] = [];
    for (const statement of module.compiled.imports) {
      try {
        linked.push(checked(statement, await this.#import(statement.specifier, module, 'static')));
      } catch (error) {
        throw placed(error, module.trace.files(), { file: module.file, line: statement.line });
      }
    }
    await this.#releaseEarlier(module);
    // A `require` may have run it in the meantime.
    if (module.state === 'waiting') await this.#run(module, (index) => linked[index] as Loaded);
    if (module.failure) throw module.failure.thrown;
    module.state = 'done';
  }

  async #import(specifier: string, importer: Module, timing: 'static' | 'dynamic'): Promise<Loaded> {
    const target = resolveImport(specifier, importer, 'import');
    if (target.kind !== 'local') return this.#provided(target.file, importer) ?? importNative(target.file);
    const module = this.#open(target.file, importer.trace);
    if (timing === 'static') {
      // In a cycle, the last to come gets exports that are yet to be filled.
      for (let each: Module | undefined = module; each; each = each.waitsFor) if (each === importer) return module;
      importer.waitsFor = module;
    }
    await this.#start(module);
    if (timing === 'static') importer.waitsFor = undefined;
    return module;
  }

  #require(specifier: string, importer: Module): Loaded {
    const target = resolveImport(specifier, importer, 'require');
    if (target.kind !== 'local')
      return this.#provided(target.file, importer) ?? { exports: requireNative(target.file) };
    const module = this.#open(target.file, importer.trace);
    if (module.compiled.isAsync) {
      throw new Error(`Cannot require '${specifier}': it awaits at its top level. Use import instead`);
    }
    if (module.state !== 'waiting') return module;
    // A `require` cannot wait, so only what is freed at once is free in time.
    void this.#releaseEarlier(module);
    try {
      this.#run(module, (index) => {
        const statement = module.compiled.imports[index] as Import;
        return checked(statement, this.#require(statement.specifier, module));
      });
    } catch (thrown) {
      module.failure = { thrown };
      throw thrown;
    }
    module.state = 'done';
    return module;
  }

  /** The modules of which each file gets a version of its own. With any other, it can open sockets. */
  #provided(name: string, { lifetime }: Module): Loaded | undefined {
    if (name === 'mumpsimus') return { exports: { ...this.#options.library, onCleanup: lifetime.onCleanup } };
    const exports = lifetime.timers.moduleFor(name);
    if (!exports) expectSockets();
    return exports && { exports };
  }

  #run(module: Module, imported: (index: number) => Loaded): unknown {
    const { file } = module;
    const resolveUrl = (specifier: string): string => {
      if (specifier.startsWith('.')) return new URL(specifier, url).href;
      const found = resolveImport(specifier, module, 'import').file;
      return path.isAbsolute(found) ? pathToFileURL(found).href : found;
    };
    const require = (specifier: string): unknown => this.#require(specifier, module).exports;
    const url = pathToFileURL(file).href;
    const globals = { ...this.#options.globals, ...module.lifetime.timers.globals };
    const scope = {
      exports: module.exports,
      // Scripts delete from `require.cache` to get a reload, which they get here anyway.
      require: Object.assign(require, {
        cache: {},
        resolve: (specifier: string) => resolveImport(specifier, module, 'require').file,
      }),
      module: Object.defineProperty({ exports: undefined }, 'exports', {
        get: () => module.exports,
        set: (value) => (module.exports = value),
      }),
      __filename: file,
      __dirname: path.dirname(file),
      ...globals,
      [LOADER]: {
        meta: { url, filename: file, dirname: path.dirname(file), resolve: resolveUrl },
        import: async (specifier: unknown) =>
          namespaceOf((await this.#import(String(specifier), module, 'dynamic')).exports),
        imported: (index: number) => imported(index).exports,
        standInFor: (object: unknown) => (object === globalThis ? globals : object),
      },
    };
    module.state = 'running';
    return module.lifetime.run(() => module.compiled.run(scope));
  }
}

function readSource(file: string, trace: Trace): string {
  trace.finds(file);
  try {
    return decodeSavedText(readSavedFile(file, MAX_SOURCE));
  } catch (error) {
    // No file ever has this stamp, so the next look at the disk brings another try.
    if (isShortage(error)) trace.inputs.set(file, 'unread');
    const line = error instanceof NotText ? error.line : undefined;
    throw new LoadError(`This file cannot be read: ${reasonOf(error)}`, file, line);
  }
}

/** A name that is not exported fails at its import, as in Node, and not later as `undefined`. */
function checked({ specifier, names }: Import, loaded: Loaded & Partial<Module>): Loaded {
  const exports = Object(loaded.exports) as { __esModule?: boolean };
  if (loaded.state && loaded.state !== 'done') return loaded;
  if (specifier !== 'mumpsimus' && !exports.__esModule) return loaded;
  // `export let name;` leaves no property until it is assigned.
  const missing = names.find((name) => !(name in exports) && !loaded.compiled?.code.includes(`exports.${name};`));
  if (missing === undefined) return loaded;
  const meant = nearest(missing, Object.keys(exports));
  const hint = meant ? `. Did you mean ${meant}?` : '';
  throw new Error(`'${specifier}' has no export named ${missing}${hint}`);
}
