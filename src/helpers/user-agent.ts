import { helper, scriptOf } from '../chain/rules.ts';
import type { Middleware } from '../chain/types.ts';
import { admits, type Condition, gateOf } from './shared/condition.ts';
import { checkHeaderValue } from './shared/header-changes.ts';

/**
 * Poses as another client. The `Sec-CH-UA` headers, which would give the real one away, are removed. With `null`,
 * no User-Agent is sent.
 *
 * @example
 * userAgent('Mozilla/5.0 (compatible; Googlebot/2.1; +http://www.google.com/bot.html)');
 */
export function userAgent(agent: string | null, filter?: Condition): Middleware {
  const value = agent === null ? null : checkHeaderValue("userAgent('Googlebot/2.1')", agent);
  const gate = gateOf('userAgent', filter, 'request');
  return helper(function userAgent(req, res, next): void {
    if (admits(gate, { req, res, script: scriptOf(req) }, 'request')) {
      for (const name of Object.keys(req.headers)) if (name.startsWith('sec-ch-ua')) delete req.headers[name];
      if (value === null) delete req.headers['user-agent'];
      else req.headers['user-agent'] = value;
    }
    next();
  });
}
