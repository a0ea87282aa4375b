import { helper } from '../chain/rules.ts';
import type { Middleware } from '../chain/types.ts';
import { checkHeaderChanges, type HeaderChanges } from './shared/header-changes.ts';

/**
 * Sets headers on the request. A value of `null` removes one.
 *
 * @example
 * requestHeaders({ 'accept-language': 'fr', cookie: null });
 */
export function requestHeaders(headers: HeaderChanges): Middleware {
  const changes = checkHeaderChanges("requestHeaders({ 'accept-language': 'fr' })", headers);
  return helper(function requestHeaders(req, _res, next): void {
    for (const [given, value] of changes) {
      const name = given.toLowerCase();
      if (value === null) delete req.headers[name];
      else if (typeof value === 'string') req.headers[name] = value;
      else req.headers[name] = name === 'cookie' ? value.join('; ') : [...value];
    }
    next();
  });
}
