import type { Condition, Middleware, Request } from '../chain/api.ts';
import { destinationOf, originOf } from '../http/hosts.ts';
import { cookiesForward, mapBack, mapForward, type UrlMapping } from '../http/url-mapping.ts';
import { percentDecoded } from '../text/percent.ts';
import { checkOptions, isPlainObject, wrongArgument } from './shared/arguments.ts';
import { builtIn } from './shared/built-in.ts';
import { mountLength, mountsIn, pathBelowMount } from './shared/mount.ts';

export interface MapRemoteOptions {
  /** Sends the `Host` that the client sent, in the place of the target's. Default: false. */
  keepHost?: boolean;
  /** Maps `Origin` and `Referer` to the target, and its redirects and cookies back. Default: true. */
  mapHeaders?: boolean;
}

const USAGE = "mapRemote('http://localhost:3000', { keepHost: true })";

/** The path to send, and the folder on each side that stands for the other. */
function mappedPath(req: Request, target: string, mounts: string[]): { path: string; from: string; to: string } {
  if (target === '/') return { path: req.path, from: '/', to: '/' };
  const below = pathBelowMount(req, mounts);
  const from = req.path.slice(0, req.path.length - below.length + 1);
  if (target.endsWith('/')) return { path: target + below.slice(1), from, to: target };
  if (/\.[a-z]\w*$/i.test(target)) return { path: target, from: req.path, to: target };
  if (mountLength(req, mounts) === req.path.length) return { path: target, from: req.path, to: target };
  return { path: target + below, from, to: target };
}

function folderUrl(origin: string, path: string): URL {
  return new URL(origin + (path.endsWith('/') ? path : `${path}/`));
}

/**
 * Sends requests to another origin. A URL without a path keeps theirs. A folder's path goes before theirs, in the
 * place of the prefix that the filter names, and a file's path replaces theirs. The query is kept.
 *
 * @example
 * mapRemote('http://localhost:3000', 'path:/api/');
 */
export function mapRemote(url: string | URL, filter?: Condition): Middleware;
/**
 * Sends requests to another origin, with options.
 *
 * @example
 * mapRemote('http://localhost:3000', { keepHost: true });
 */
export function mapRemote(url: string | URL, options: MapRemoteOptions, filter?: Condition): Middleware;
export function mapRemote(url: string | URL, ...rest: unknown[]): Middleware {
  const target = URL.parse(String(url));
  const destination = target && destinationOf(target);
  if (!target || !destination) {
    throw wrongArgument("mapRemote('http://localhost:3000')", 'a URL that starts with http:// or https://', url);
  }
  const given = (isPlainObject(rest[0]) ? rest.shift() : {}) as MapRemoteOptions;
  checkOptions(USAGE, given, [], ['keepHost', 'mapHeaders']);
  const { keepHost = false, mapHeaders = true } = given;
  const [filter, ...surplus] = rest as [Condition?, ...unknown[]];
  const login = target.username || target.password ? percentDecoded(`${target.username}:${target.password}`) : '';
  const mounts = mountsIn(filter);

  return builtIn('mapRemote', { filter, surplus, isBounded: true }, (req, res, next) => {
    const { path, from, to } = mappedPath(req, target.pathname, mounts);
    if (mapHeaders && req.url !== '*') {
      const mapping: UrlMapping = { site: folderUrl(originOf(req), from), target: folderUrl(target.origin, to) };
      for (const name of keepHost ? [] : ['origin', 'referer']) {
        const value = req.headers[name];
        if (typeof value === 'string') req.headers[name] = mapForward(value, mapping);
      }
      if (!req.ssl && req.headers.cookie) req.headers.cookie = cookiesForward(req.headers.cookie);
      const { url } = req;
      // First, so that the other listeners, and an earlier mapping, see the site's own names.
      res.prependListener('headers', () => mapBack(res.headers, mapping, { url, headers: req.headers }));
    }
    const query = req.url.slice(req.path.length);
    const added = query.length > 1 ? `${query}&${target.search.slice(1)}` : target.search;
    req.url = path + (target.search ? added : query);
    Object.assign(req, destination);
    // Under this spelling it counts as set, although its value stays.
    if (keepHost) req.headers.Host = req.headers.host;
    if (login) req.headers.authorization = `Basic ${Buffer.from(login).toString('base64')}`;
    next();
  });
}
