import type { Condition, Middleware } from '../chain/api.ts';
import { builtIn } from './shared/built-in.ts';
import { changeRequestHeaders, checkHeaderValue } from './shared/header-changes.ts';

/**
 * Poses as another client. The `Sec-CH-UA` headers, which would give the real one away, are removed. With `null`,
 * no User-Agent is sent.
 *
 * @example
 * userAgent('Mozilla/5.0 (compatible; Googlebot/2.1; +http://www.google.com/bot.html)');
 */
export function userAgent(agent: string | null, filter?: Condition, ...surplus: never[]): Middleware {
  const value = agent === null ? null : checkHeaderValue("userAgent('Googlebot/2.1')", agent);
  return builtIn('userAgent', { filter, surplus, isBounded: true }, (req, _res, next, context) => {
    changeRequestHeaders(req, [['user-agent', value]], context);
    for (const name of Object.keys(req.headers)) if (name.startsWith('sec-ch-ua')) delete req.headers[name];
    next();
  });
}
