import { helper, scriptOf } from '../chain/rules.ts';
import type { Middleware } from '../chain/types.ts';
import { mayHaveBody } from '../http/message.ts';
import { checkStatus } from './shared/arguments.ts';
import { type Condition, gateOf } from './shared/condition.ts';

/**
 * Refuses requests without asking the origin: all of them with 403 or a given status, or those that match a filter.
 *
 * @example
 * block('path:/analytics/ or path:/ads/');
 */
export function block(statusOrFilter?: number | Condition): Middleware {
  const [status, filter] = typeof statusOrFilter === 'number' ? [statusOrFilter] : [403, statusOrFilter];
  checkStatus('block(404)', status);
  const gate = gateOf('block', filter, 'request');
  return helper(function block(req, res, next): void {
    const script = scriptOf(req);
    if (!gate.decide({ req, res, script }, 'request')) {
      next();
      return;
    }
    res.statusCode = status;
    // A stored refusal would outlive the rule.
    res.setHeader('Cache-Control', 'no-store');
    if (mayHaveBody('GET', status)) res.setHeader('Content-Type', 'text/plain; charset=utf-8');
    res.end(mayHaveBody('GET', status) ? `Blocked by Mumpsimus (${script.credit.site})\n` : undefined);
  });
}
