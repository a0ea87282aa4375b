import type { Condition, Middleware } from '../chain/api.ts';
import { wrongArgument } from './shared/arguments.ts';
import { builtIn } from './shared/built-in.ts';
import { Link } from './shared/link.ts';

/**
 * Sends each response's body no faster than this many bytes a second, counted as they go to the client.
 *
 * @example
 * export default [delay(400), throttle(50_000)];
 */
export function throttle(bytesPerSecond: number, filter?: Condition, ...surplus: never[]): Middleware {
  if (typeof bytesPerSecond !== 'number' || !(bytesPerSecond >= 1)) {
    throw wrongArgument('throttle(50_000)', 'a number of bytes a second, from 1 up', bytesPerSecond);
  }
  return builtIn('throttle', { filter, actsOn: 'response', surplus }, (_req, _res, next, context) => {
    if (Number.isFinite(bytesPerSecond)) context.onWire(() => new Link(bytesPerSecond).open());
    next();
  });
}
