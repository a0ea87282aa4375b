import type { Condition, Middleware } from '../chain/api.ts';
import { checkStatus } from './shared/arguments.ts';
import { builtIn } from './shared/built-in.ts';
import { refuse } from './shared/refusal.ts';

/**
 * Refuses requests without asking the origin: all of them with 403 or a given status, or those that match a filter.
 *
 * @example
 * block('path:/analytics/ or path:/ads/');
 */
export function block(statusOrFilter?: number | Condition): Middleware;
/**
 * Refuses the requests that match a filter, with a status.
 *
 * @example
 * block(404, 'path:/ads/');
 */
export function block(status: number, filter?: Condition): Middleware;
export function block(...args: unknown[]): Middleware {
  const [status, filter, ...surplus] = (typeof args[0] === 'number' ? args : [403, ...args]) as [number, Condition?];
  checkStatus('block(404)', status);
  return builtIn('block', { filter, surplus }, (_req, res, _next, context) => {
    refuse(res, status, `Blocked by Mumpsimus (${context.site})`);
  });
}
