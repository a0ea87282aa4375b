import type { Condition, ErrorMiddleware, HelperHandler, Middleware } from '../chain/api.ts';
import { wrongArgument } from './shared/arguments.ts';
import { builtIn } from './shared/built-in.ts';
import { isMock, mockHelper, namesOptions, picksPreflights } from './shared/mocks.ts';
import { enterMounts, mountsIn } from './shared/mount.ts';

/** `false` and `null` are skipped, so that `debug && delay(500)` works. */
export type Nested<Handler> = Handler | false | null | readonly Nested<Handler>[];

const USAGE = "when('path:/api/', delay(500))";

/**
 * Runs middleware only for requests that match. The filter must be one that the request alone decides.
 *
 * @example
 * when('method:POST path:/api/', delay(500), respond(503));
 */
export function when(filter: Condition, ...middleware: Nested<Middleware>[]): Middleware;
export function when(filter: Condition, ...middleware: Nested<Middleware | ErrorMiddleware>[]): Middleware;
export function when(filter: Condition, ...middleware: unknown[]): Middleware {
  if (filter === undefined) throw wrongArgument(USAGE, 'a filter first', filter);
  const steps = middleware.flat(Number.POSITIVE_INFINITY).filter((step) => step !== false && step !== null);
  const wrong = steps.findIndex((step) => typeof step !== 'function');
  if (middleware.length === 0 || wrong >= 0) throw wrongArgument(USAGE, 'middleware after its filter', steps[wrong]);
  const mounts = mountsIn(filter);
  const answersPreflights = namesOptions(filter);
  const running =
    (chosen: unknown[]): HelperHandler =>
    (req, _res, next, context) => {
      const leave = enterMounts(req, mounts);
      if (answersPreflights) picksPreflights.add(req);
      context.run(chosen as Middleware[], (error) => {
        leave();
        picksPreflights.delete(req);
        next(error);
      });
    };
  const options = { filter, surplus: [] };
  const mocks = (steps as Middleware[]).filter(isMock);
  if (mocks.length === 0) return builtIn('when', options, running(steps));
  return mockHelper('when', options, running(steps), running(mocks));
}
