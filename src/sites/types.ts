import type { Middleware } from '../chain/types.ts';
import type * as helpers from '../helpers/index.ts';
import type { onCleanup } from './cleanup.ts';

/** Takes a message with printf-style values, and before it, if wanted, an object of fields. */
export interface LogMethod {
  (message: string, ...values: unknown[]): void;
  (fields: unknown, message?: string, ...values: unknown[]): void;
}

/** Writes to the proxy's own log, in its format, and obeys `--log-level`. */
export type SiteLog = Record<'trace' | 'debug' | 'info' | 'warn' | 'error' | 'fatal', LogMethod>;

type HelperExports = typeof helpers;

/** What a site's factory is called with. */
export interface Helpers extends HelperExports {
  log: SiteLog;
  /** The proxy's settings, under the keys of config.json. */
  config: Readonly<Record<string, unknown>>;
  onCleanup: typeof onCleanup;
  /** MiddleFiddle's name for `userAgent`. */
  user_agent: HelperExports['userAgent'];
}

/**
 * Runs in the order written. `false` and `null` are skipped, so that `debug && delay(500)` works. An error handler
 * comes in as `CallableFunction`, since a second signature would leave inline middleware's parameters untyped.
 */
type Chain = readonly (Middleware | CallableFunction | Chain | false | null)[];

/**
 * A site file's default export: middleware, an array of it, or a factory that returns either.
 *
 * @example
 * export default [replace('cat', 'tiger'), (req, res, next) => next()] satisfies Site;
 *
 * @example
 * export default ({ cors }: Helpers): Site => [cors(), (req, res, next) => next()];
 */
export type Site = Middleware | Chain | SiteFactory;

/** Called once each time that its file is loaded. Its parameter needs the annotation `Helpers`. */
type SiteFactory = (helpers: Helpers) => Middleware | Chain | Promise<Middleware | Chain>;
