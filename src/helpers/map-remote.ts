import type { Condition, Middleware, Request } from '../chain/api.ts';
import { destinationOf } from '../http/hosts.ts';
import { percentDecoded } from '../text/percent.ts';
import { wrongArgument } from './shared/arguments.ts';
import { builtIn } from './shared/built-in.ts';
import { mountLength, pathBelowMount } from './shared/mount.ts';

function mappedPath(req: Request, target: string): string {
  if (target === '/') return req.path;
  if (target.endsWith('/')) return target + pathBelowMount(req).slice(1);
  const isFile = /\.[a-z]\w*$/i.test(target);
  return isFile || mountLength(req) === req.path.length ? target : target + pathBelowMount(req);
}

/**
 * Sends requests to another origin. A URL without a path keeps theirs. A folder's path goes before theirs, in the
 * place of the prefix that an enclosing `when` names, and a file's path replaces theirs. The query is kept.
 *
 * @example
 * when('path:/api/', mapRemote('http://localhost:3000'));
 */
export function mapRemote(url: string | URL, filter?: Condition, ...surplus: never[]): Middleware {
  const target = URL.canParse(String(url)) ? new URL(url) : undefined;
  const destination = target && destinationOf(target);
  if (!target || !destination) {
    throw wrongArgument("mapRemote('http://localhost:3000')", 'a URL that starts with http:// or https://', url);
  }
  const login =
    target.username || target.password ? percentDecoded(`${target.username}:${target.password}`) : undefined;
  return builtIn('mapRemote', { filter, surplus }, (req, _res, next) => {
    const query = req.url.slice(req.path.length);
    const added = query.length > 1 ? `${query}&${target.search.slice(1)}` : target.search;
    req.url = mappedPath(req, target.pathname) + (target.search ? added : query);
    req.ssl = destination.ssl;
    req.host = destination.host;
    req.port = destination.port;
    if (login) req.headers.authorization = `Basic ${Buffer.from(login).toString('base64')}`;
    next();
  });
}
