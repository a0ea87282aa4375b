import type { Condition, Middleware } from '../chain/api.ts';
import { builtIn } from './shared/built-in.ts';
import { changeRequestHeaders, checkHeaderChanges, type HeaderChanges } from './shared/header-changes.ts';

/**
 * Sets headers on the request. A value of `null` removes one.
 *
 * @example
 * requestHeaders({ 'accept-language': 'fr', cookie: null });
 */
export function requestHeaders(headers: HeaderChanges, filter?: Condition, ...surplus: never[]): Middleware {
  const changes = checkHeaderChanges("requestHeaders({ 'accept-language': 'fr' })", headers);
  return builtIn('requestHeaders', { filter, surplus, isBounded: true }, (req, _res, next, context) => {
    changeRequestHeaders(req, changes, context);
    next();
  });
}
