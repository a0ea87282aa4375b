import type { Condition, Middleware, Request, Response } from '../chain/api.ts';
import { type HeaderMap, tokensOf } from '../http/headers.ts';
import { checkOptions, wrongArgument } from './shared/arguments.ts';
import { builtIn } from './shared/built-in.ts';

export interface CorsOptions {
  /** The pages that are let in, such as `http://localhost:5173`. Default: all. */
  origin?: string | string[];
  /** Whether they may read responses to requests that carry cookies. Default: true. */
  credentials?: boolean;
}

const USAGE = "cors({ origin: 'http://localhost:5173' })";

function originsOf(option: CorsOptions['origin']): string[] {
  return [option ?? '*'].flat().map((each) => {
    if (each === '*' || each === 'null') return each;
    if (typeof each !== 'string' || !each.includes('://') || !URL.canParse(each)) {
      throw wrongArgument(USAGE, 'origins with their scheme', each);
    }
    const { protocol, host } = new URL(each);
    return `${protocol}//${host}`;
  });
}

function varyByOrigin(headers: HeaderMap): void {
  const vary = headers.vary?.toString();
  if (tokensOf(vary).some((name) => name === 'origin' || name === '*')) return;
  headers.vary = vary ? `${vary}, Origin` : 'Origin';
}

/** Browsers take `*` literally on a request with credentials, so everything is named. */
function allow(headers: HeaderMap, origin: string | undefined, credentials: boolean): void {
  headers['access-control-allow-origin'] = origin ?? '*';
  if (origin && credentials) headers['access-control-allow-credentials'] = 'true';
  else delete headers['access-control-allow-credentials'];
  varyByOrigin(headers);
}

function expose(headers: HeaderMap): void {
  const names = Object.keys(headers).filter((name) => !/^(access-control-|set-cookie$)/.test(name));
  headers['access-control-expose-headers'] = names.join(', ');
}

function answerPreflight({ headers: asked }: Request, res: Response, credentials: boolean): void {
  allow(res.headers, asked.origin, credentials);
  for (const [question, answer] of [
    ['method', 'methods'],
    ['headers', 'headers'],
    ['private-network', 'private-network'],
  ]) {
    const value = asked[`access-control-request-${question}`];
    if (value) res.setHeader(`access-control-allow-${answer}`, value);
  }
  res.writeHead(204).end();
}

/**
 * Lets pages of other origins call this host, with any method, headers and cookies. Preflights are answered here.
 * Without `origin`, every page that the browser opens is let in.
 *
 * @example
 * cors({ origin: 'http://localhost:5173' });
 */
export function cors(options: CorsOptions = {}, filter?: Condition, ...surplus: never[]): Middleware {
  checkOptions(USAGE, options, ['origin', 'credentials']);
  const { credentials = true } = options;
  if (typeof credentials !== 'boolean') throw wrongArgument(USAGE, 'true or false for credentials', credentials);
  const origins = originsOf(options.origin);
  return builtIn('cors', { filter, surplus }, (req, res, next, context) => {
    const { origin } = req.headers;
    if (!origins.includes('*') && !origins.includes(origin ?? '')) {
      if (origin) context.note(`${origin} is not among the allowed origins`);
      res.on('headers', varyByOrigin);
    } else if (req.method === 'OPTIONS' && origin && req.headers['access-control-request-method']) {
      answerPreflight(req, res, credentials);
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
  });
}
