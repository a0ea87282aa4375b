import type { Condition, Middleware } from '../../chain/api.ts';
import { builtIn } from './built-in.ts';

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
