import { helper } from '../chain/rules.ts';
import type { Middleware } from '../chain/types.ts';

/**
 * Makes every request fetch a whole, fresh response, and keeps the client from storing it.
 *
 * @example
 * when('path:/assets/', noCache());
 */
export function noCache(): Middleware {
  return helper(function noCache(req, res, next): void {
    // On other methods a condition guards a write, and has nothing to do with a cache.
    if (req.method === 'GET' || req.method === 'HEAD') {
      delete req.headers['if-none-match'];
      delete req.headers['if-modified-since'];
      req.headers['cache-control'] = 'no-cache';
    }
    res.on('headers', (headers) => {
      for (const name of ['etag', 'last-modified', 'expires']) delete headers[name];
      headers['cache-control'] = 'no-store';
    });
    next();
  });
}
