import type { ErrorMiddleware, Layer, Middleware, Source } from '../chain/types.ts';
import { findHome } from '../home/paths.ts';
import { type HarOptions, HarSession, recordingDefaults } from '../mocks/session.ts';
import { LIBRARY_OPTIONS, type OptionTable } from '../options/table.ts';
import { Engine } from '../proxy/engine.ts';
import type { Sites } from '../sites/sites.ts';
import { UserError } from '../text/errors.ts';
import { suggestion } from '../text/suggest.ts';
import { Authority, createCa } from '../tls/authority.ts';
import type { ExchangeRecord } from '../traffic/record.ts';
import { search } from '../traffic/search.ts';
import type { ProxyOptions } from '../transport/options.ts';
import type { PoolStatus } from '../upstream/status.ts';
import { type RouteHandler, type RoutePath, Routes } from './routes.ts';

export interface CreateProxyOptions extends Omit<ProxyOptions, 'decrypt'>, HarOptions {
  /** A CA's certificate and key (PEM text) to sign with. Default: a new one, kept in memory. */
  ca?: { cert: string; key: string };
  /**
   * A folder of site files, or one file, which then runs for every host. `listen` loads them, and rejects when one
   * fails. They run before the middleware of `use`.
   */
  sites?: string | URL;
}

/** The exchanges that a proxy has recorded. */
export interface Traffic {
  /** Those that match a filter such as `status:5xx`, or all, oldest first. */
  list(filter?: string): ExchangeRecord[];
  get(id: number): ExchangeRecord | undefined;
  clear(): void;
}

export interface ProxyStatus {
  pool: PoolStatus;
  /** How much the proxy holds of its traffic. */
  traffic: { exchanges: number; bytes: number };
}

export interface MumpsimusProxy {
  /** Such as `http://127.0.0.1:8080`. This, `port` and `ca` are there once `listen` has resolved. */
  readonly url: string;
  readonly port: number;
  /** The certificate (PEM) that clients must trust. */
  readonly ca: string;
  /**
   * Flags with which Chrome, Chromium or Edge accepts this proxy's certificates, and no other untrusted ones.
   * Service workers register with them, which they do not with Playwright's `ignoreHTTPSErrors`.
   */
  readonly chromiumArgs: string[];
  /** The entries of `replay` that have answered no request so far. */
  unusedEntries(): string[];
  /** The file that `har` is written to. Where that name was taken, it has a number added. */
  readonly harFile: string | undefined;
  readonly traffic: Traffic;
  /** Port 0, the default, picks a free one. A host beyond loopback needs `auth` or `allow`. */
  listen(port?: number, host?: string): Promise<this>;
  /** Adds middleware for every host. It runs in the order added, and before the routes. */
  use(...middleware: (Middleware | Middleware[])[]): this;
  use(...middleware: (Middleware | ErrorMiddleware | (Middleware | ErrorMiddleware)[])[]): this;
  /** Handles each request with this method, or any for `*`, and this path, on any host. */
  on(method: string, path: RoutePath, handler: RouteHandler): this;
  /**
   * Handles the next such request. Resolves when it has been answered. Rejects when the handler throws, the exchange
   * fails, or the route is removed first.
   */
  once(method: string, path: RoutePath, handler?: RouteHandler): Promise<void>;
  /** Removes the routes that agree with all that is given: with no argument, every route. */
  off(method?: string, path?: RoutePath, handler?: RouteHandler): this;
  status(): ProxyStatus;
  /** Ends every connection, and rejects each pending `once`. */
  close(): Promise<void>;
}

/** This fails to compile when the type has an option that the table lacks. */
const KNOWN = Object.keys({ ...LIBRARY_OPTIONS, ca: true, sites: true } satisfies Record<
  Exclude<keyof CreateProxyOptions, 'shellProxy'>,
  unknown
>);

/** The options as the engine takes them. Throws for one of the wrong kind, and warns of an unknown one. */
function readOptions(options: CreateProxyOptions): CreateProxyOptions {
  const entries = Object.entries(options).map(([key, value]) => {
    if (!KNOWN.includes(key)) {
      const advice = key === 'port' || key === 'host' ? ' Give it to listen(port, host).' : suggestion(key, KNOWN);
      process.emitWarning(`createProxy() ignores the option ${key}.${advice}`, 'MumpsimusWarning');
    }
    const { kind, differsInCode } = (LIBRARY_OPTIONS as OptionTable)[key] ?? {};
    return [key, value && kind && !differsInCode ? kind.read(value, { name: key, folder: '.' }) : value];
  });
  return Object.fromEntries(entries);
}

/**
 * A proxy for tests and tools. It has no home: it writes no file unasked, starts no web logger, and installs no
 * process-wide handler.
 *
 * @example
 * const proxy = await createProxy().listen();
 * const ordered = proxy.once('POST', '/v1/orders', (req, res) => res.end('{"id":1}'));
 */
export function createProxy(given: CreateProxyOptions = {}): MumpsimusProxy {
  const options = readOptions(given);
  const source: Source = { name: 'library', folder: process.cwd(), hits: 0 };
  const routes = new Routes();
  const used: Layer[] = [];
  let sites: Sites | undefined;
  let authority = options.ca && new Authority(options.ca);
  const har = new HarSession(options, (_level, message) => process.emitWarning(message, 'Mumpsimus'));
  const maxRecordedBody = options.maxRecordedBody ?? recordingDefaults(options).maxRecordedBody;
  const engineOptions = { ...options, maxRecordedBody, decrypt: undefined };
  const engine = new Engine(engineOptions, {
    ...har.hooks,
    authority: async () => (authority ??= new Authority(await createCa())),
    sites: {
      layersFor(host, port) {
        const own = [...used, ...routes.middleware().map((handle) => ({ handle, source }))];
        return sites ? [...sites.layersFor(host, port), ...own] : own;
      },
      hasOwnSite: (host, port) => sites?.hasOwnSite(host, port) ?? false,
    },
  });
  const { store } = engine;
  const signer = (): Authority => {
    if (!authority) throw new UserError('The proxy makes its CA when it starts. Await its listen() first.');
    return authority;
  };

  return {
    get url() {
      return engine.url;
    },
    get port() {
      return engine.port;
    },
    get ca() {
      return signer().cert;
    },
    get chromiumArgs() {
      return [`--ignore-certificate-errors-spki-list=${signer().leafKeyPin}`];
    },
    get harFile() {
      return har.file;
    },
    unusedEntries: () => har.unused(),
    traffic: {
      list: (filter = '') => search([...store.each(store.ids())], filter).flatMap(({ id }) => store.get(id) ?? []),
      get: (id) => store.get(id),
      clear: () => store.clear(),
    },
    async listen(port = 0, host?: string) {
      await har.load(findHome().standIns);
      if (options.sites !== undefined) {
        const { openSiteFiles } = await import('./site-files.ts');
        sites ??= await openSiteFiles(options.sites, options);
      }
      await engine.listen(port, host);
      try {
        har.record(store);
      } catch (error) {
        await engine.close();
        throw error;
      }
      return this;
    },
    use(...middleware: (Middleware | ErrorMiddleware | (Middleware | ErrorMiddleware)[])[]) {
      const handles = middleware.flat();
      if (handles.some((handle) => typeof handle !== 'function'))
        throw new TypeError('use() takes middleware: functions of (req, res, next).');
      for (const handle of handles) used.push({ handle, source });
      return this;
    },
    on(method, path, handler) {
      routes.add(method, path, handler);
      return this;
    },
    once(method, path, handler) {
      const answered = new Promise<void>((resolve, reject) => routes.add(method, path, handler, { resolve, reject }));
      // A test awaits this only after it has driven the client, and a rejection until then must not end the process.
      answered.catch(() => {});
      return answered;
    },
    off(method, path, handler) {
      routes.remove('The route was removed', method, path, handler);
      return this;
    },
    status: () => ({ pool: engine.poolStatus(), traffic: { exchanges: store.count, bytes: store.bytes } }),
    close() {
      routes.close();
      return engine.close().finally(() => Promise.all([sites?.close(), har.close()]));
    },
  };
}
