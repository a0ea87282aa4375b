import { helper, scriptOf } from '../chain/rules.ts';
import type { ErrorMiddleware, Middleware } from '../chain/types.ts';
import { wrongArgument } from './shared/arguments.ts';
import { admits, type Condition, gateOf } from './shared/condition.ts';
import { enterMounts, mountsIn } from './shared/mount.ts';

type Handler = Middleware | ErrorMiddleware;

const USAGE = "when('path:/api/', delay(500))";

/**
 * Runs middleware only for requests that match. The filter must be one that the request alone decides.
 *
 * @example
 * when('method:POST path:/api/', delay(500), respond(503));
 */
export function when(filter: Condition, ...middleware: (Middleware | readonly Middleware[])[]): Middleware;
export function when(filter: Condition, ...middleware: (Handler | readonly Handler[])[]): Middleware;
export function when(filter: Condition, ...middleware: unknown[]): Middleware {
  if (filter === undefined) throw wrongArgument(USAGE, 'a filter first', filter);
  const gate = gateOf('when', filter, 'request');
  const steps = middleware.flat(Number.POSITIVE_INFINITY);
  const wrong = steps.findIndex((step) => typeof step !== 'function');
  if (steps.length === 0 || wrong >= 0) throw wrongArgument(USAGE, 'middleware after its filter', steps[wrong]);
  const mounts = mountsIn(filter);
  return helper(function when(req, res, next): void {
    const script = scriptOf(req);
    if (!admits(gate, { req, res, script }, 'request')) {
      next();
      return;
    }
    const leave = enterMounts(req, mounts);
    script.run(steps as Middleware[], (error) => {
      leave();
      next(error);
    });
  });
}
