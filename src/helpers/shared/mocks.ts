// A browser asks with OPTIONS before a cross-origin PUT. A mock behind `method:PUT` has to answer that question too.
import type { Condition, HelperHandler, Middleware } from '../../chain/api.ts';
import { builtIn } from './built-in.ts';
import { isPreflight } from './cross-origin.ts';

const mocks = new WeakSet<object>();

/** Requests under a `when` whose filter names OPTIONS. */
export const picksPreflights = new WeakSet<object>();

export function isMock(middleware: object): boolean {
  return mocks.has(middleware);
}

/** Whether a filter picks out preflights itself. Its mock is then the site file's own answer to them. */
export function namesOptions(filter: Condition | undefined): boolean {
  return typeof filter === 'string' && /(?<!-)\bmethod:\S*options/i.test(filter);
}

/**
 * Makes a helper that answers in the origin's place. `forPreflight` runs for a preflight that the filter turns down,
 * where it would let in the request that the preflight announces.
 */
export function mockHelper(
  name: string,
  options: { filter: Condition | undefined; surplus: readonly unknown[] },
  handler: HelperHandler,
  forPreflight: HelperHandler,
): Middleware {
  const { filter } = options;
  let middleware = builtIn(name, options, handler);
  if (typeof filter === 'string' && /\bmethod:/i.test(filter) && !namesOptions(filter)) {
    const asSent = middleware;
    const asAnnounced = builtIn(name, { filter, surplus: [] }, (req, res, next, context) => {
      req.method = 'OPTIONS';
      return forPreflight(req, res, next, context);
    });
    middleware = builtIn(name, { surplus: [] }, (req, res, next) => {
      if (!isPreflight(req)) return asSent(req, res, next);
      req.method = String(req.headers['access-control-request-method']);
      return asAnnounced(req, res, (error) => {
        req.method = 'OPTIONS';
        next(error);
      });
    });
  }
  mocks.add(middleware);
  return middleware;
}
