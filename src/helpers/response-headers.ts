import type { Condition, Middleware } from '../chain/api.ts';
import { builtIn } from './shared/built-in.ts';
import { changeResponseHeaders, checkHeaderChanges, type HeaderChanges } from './shared/header-changes.ts';

/**
 * Sets headers on the response, over the origin's. A value of `null` removes one. A `Set-Cookie` is added to the
 * origin's.
 *
 * @example
 * responseHeaders({ 'X-Frame-Options': null, 'Cache-Control': 'max-age=60' });
 */
export function responseHeaders(headers: HeaderChanges, filter?: Condition, ...surplus: never[]): Middleware {
  const changes = checkHeaderChanges("responseHeaders({ 'x-frame-options': null })", headers);
  return builtIn('responseHeaders', { filter, actsOn: 'response', surplus }, (_req, res, next, context) => {
    if (filter === undefined) changeResponseHeaders(res, changes);
    else res.on('headers', () => context.matchesResponse() && changeResponseHeaders(res, changes));
    next();
  });
}
