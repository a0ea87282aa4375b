import { helper } from '../chain/rules.ts';
import type { Middleware } from '../chain/types.ts';
import { changeResponseHeaders, checkHeaderChanges, type HeaderChanges } from './shared/header-changes.ts';

/**
 * Sets headers on the response, over the origin's. A value of `null` removes one. A `Set-Cookie` is added to the
 * origin's.
 *
 * @example
 * responseHeaders({ 'X-Frame-Options': null, 'Cache-Control': 'max-age=60' });
 */
export function responseHeaders(headers: HeaderChanges): Middleware {
  const changes = checkHeaderChanges("responseHeaders({ 'x-frame-options': null })", headers);
  return helper(function responseHeaders(_req, res, next): void {
    changeResponseHeaders(res, changes);
    next();
  });
}
