import type { Condition, Middleware } from '../chain/api.ts';
import { wrongArgument } from './shared/arguments.ts';
import { builtIn } from './shared/built-in.ts';
import { nextAfter } from './shared/wait.ts';

/**
 * Holds each request for some milliseconds. When the client gives up meanwhile, the origin is not asked.
 *
 * @example
 * when('path:/api/', delay(2000));
 */
export function delay(ms: number, filter?: Condition, ...surplus: never[]): Middleware {
  if (typeof ms !== 'number' || !(ms >= 0)) throw wrongArgument('delay(500)', 'a number of milliseconds', ms);
  return builtIn('delay', { filter, surplus }, (_req, res, next, context) => nextAfter(ms, res, next, context));
}
