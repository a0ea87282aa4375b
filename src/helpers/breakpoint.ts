import type { Condition, Middleware } from '../chain/api.ts';
import { parseFilter } from '../filter/filter.ts';
import { builtIn } from './shared/built-in.ts';

/** Middleware that pauses the request or the response of each exchange that matches. */
export function pausing(on: 'request' | 'response', filter?: Condition, surplus: unknown[] = []): Middleware {
  if (on === 'request') {
    return builtIn('breakpoint', { filter, surplus }, async (_req, _res, next, context) => {
      await context.pause();
      next();
    });
  }
  return builtIn('breakpoint', { filter, surplus, actsOn: 'body' }, (_req, res, next, context) => {
    res.on('headers', () => context.pause());
    next();
  });
}

/**
 * Pauses each request that matches, until it is edited, answered or aborted in the web logger. With a filter that asks
 * about the response, it pauses the response.
 *
 * @example
 * breakpoint('method:POST path:/checkout');
 *
 * @example
 * breakpoint('path:/api/ status:2xx');
 */
export function breakpoint(filter?: Condition, ...surplus: never[]): Middleware {
  const needs = typeof filter === 'string' ? parseFilter(filter).needs : 'request';
  return pausing(needs === 'response' || needs === 'end' ? 'response' : 'request', filter, surplus);
}
