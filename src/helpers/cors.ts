import type { Condition, HelperHandler, Middleware } from '../chain/api.ts';
import { allow, allowPreflight, expose, isOwnPage, isPreflight, markCorsDecided, varyByOrigin } from '../http/cors.ts';
import { checkOptions, wrongArgument } from './shared/arguments.ts';
import { builtIn } from './shared/built-in.ts';

export interface CorsOptions {
  /**
   * The pages that are let in, such as `https://app.example.com`, or `*` for all. Default: those on loopback, those of
   * the same site, and those whose host has a site file.
   */
  origin?: string | string[];
  /** Whether they may read responses to requests that carry cookies. Default: true. */
  credentials?: boolean;
}

const USAGE = "cors({ origin: 'http://localhost:5173' })";

function originsOf(option: string | string[]): string[] {
  return [option].flat().map((each) => {
    if (each === '*' || each === 'null') return each;
    if (typeof each !== 'string' || !each.includes('://') || !URL.canParse(each)) {
      throw wrongArgument(USAGE, 'origins with their scheme', each);
    }
    const { protocol, host } = new URL(each);
    return `${protocol}//${host}`;
  });
}

/**
 * Lets your own pages, or those that `origin` names, call this host from another origin, with any method and headers.
 * Preflights are answered here.
 *
 * @example
 * cors({ origin: 'http://localhost:5173' });
 */
export function cors(options?: CorsOptions, filter?: Condition): Middleware;
/** Lets your own pages call the part of this host that a filter names. */
export function cors(filter: Condition): Middleware;
export function cors(...args: unknown[]): Middleware {
  // An origin in the place of the options would read as a filter.
  const isFilter =
    typeof args[0] === 'function' || (typeof args[0] === 'string' && /^[-(]*[a-z]+:(?!\/\/|\d)/i.test(args[0]));
  const [options = {}, filter, ...surplus] = (isFilter ? [{}, ...args] : args) as [CorsOptions?, Condition?];
  checkOptions(USAGE, options, ['origin'], ['credentials']);
  const { credentials = true } = options;
  const origins = options.origin === undefined ? undefined : originsOf(options.origin);
  const handler: HelperHandler = (req, res, next, context) => {
    const { origin } = req.headers;
    markCorsDecided(res);
    const isAdmitted = origins
      ? origins.includes('*') || origins.includes(origin ?? '')
      : !origin || isOwnPage(origin, context.record.request.url, context);
    if (!isAdmitted) {
      const advice = `${origin} is not let in. To let it read this host as you, name it in cors({ origin })`;
      if (origin) context.note(advice, 'cors', 'warning');
      res.on('headers', varyByOrigin);
    } else if (isPreflight(req)) {
      allowPreflight(req, res, credentials);
      res.writeHead(204).end();
      return;
    } else {
      // Set now as well, so that a page can read the proxy's own answer when the origin is out of reach.
      if (origin) res.setHeader('access-control-allow-origin', origin);
      if (origin && credentials) res.setHeader('access-control-allow-credentials', 'true');
      res.on('headers', (headers) => {
        allow(headers, origin, credentials);
        if (origin) expose(headers);
      });
    }
    next();
  };
  return builtIn('cors', { filter, surplus, preflights: true, isBounded: true }, handler);
}
