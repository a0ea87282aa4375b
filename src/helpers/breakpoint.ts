import type { Condition, Middleware } from '../chain/api.ts';
import { parseFilter } from '../filter/filter.ts';
import { pausing } from './shared/pausing.ts';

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
