import type { MiddlewareContext, Next, Response } from '../../chain/api.ts';

/** Node fires a longer timer at once. */
const LONGEST_TIMER = 2 ** 31 - 1;

/** Calls `next` after some milliseconds, unless the client has left by then. */
export function nextAfter(ms: number, res: Response, next: Next, context: MiddlewareContext): void {
  context.waits();
  const timer = setTimeout(() => next(), Math.min(ms, LONGEST_TIMER));
  res.once('close', () => clearTimeout(timer));
}
