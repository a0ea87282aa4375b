// Under `when('path:/assets/', …)`, a helper that maps paths may treat `/assets/` as the place where it is mounted.
import type { Condition, HelperHandler, Middleware, Request } from '../../chain/api.ts';
import { tokenize } from '../../filter/tokens.ts';

const mounts = new WeakMap<Request, readonly string[]>();

/** The parts of URLs that a filter spells out, each up to its first wildcard or parameter, in lower case. */
export function mountsIn(condition: Condition | undefined): string[] {
  if (typeof condition !== 'string') return [];
  return tokenize(condition).flatMap((token) => {
    if (token.type !== 'term' || !['path', 'url'].includes(token.name ?? 'url')) return [];
    const { kind, text } = token.value;
    const literal =
      kind === 'regexp'
        ? /^\^?([\w/-]*)/.exec(text.replaceAll('\\/', '/'))?.[1]
        : text.replace(/^=/, '').split(/\*|\{|(?<=\/):(?=[a-z_])/i)[0];
    return literal?.includes('/') ? [literal.toLowerCase()] : [];
  });
}

/** A handler that runs middleware under the mounts of a filter. */
export function runningUnder(filter: Condition | undefined, middleware: Middleware[]): HelperHandler {
  const more = mountsIn(filter);
  return (req, _res, next, context) => {
    const outer = mounts.get(req) ?? [];
    mounts.set(req, [...outer, ...more]);
    context.run(middleware, (error) => {
      mounts.set(req, outer);
      next(error);
    });
  };
}

/** How many characters of `req.path` the deepest mount covers, with a helper's `own` among them; 0 without one. */
export function mountLength(req: Request, own: string[]): number {
  const [origin, path] = [req.href.slice(0, -req.url.length).toLowerCase(), req.path.toLowerCase()];
  const ends = [...(mounts.get(req) ?? []), ...own].map((mount) => {
    const skipped = mount.startsWith('/') ? origin.length : 0;
    const at = (origin + path).indexOf(mount, skipped);
    return at < 0 ? 0 : at + mount.length - origin.length;
  });
  return Math.max(0, ...ends);
}

/** `req.path` without the whole folders that its mount covers. It starts with a slash. */
export function pathBelowMount(req: Request, own: string[]): string {
  return req.path.slice(Math.max(0, req.path.lastIndexOf('/', mountLength(req, own))));
}
