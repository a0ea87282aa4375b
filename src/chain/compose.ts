import type { ChainContext } from './context.ts';
import { isPromise } from './listeners.ts';
import type { ErrorMiddleware, Layer, Middleware, Next, Request, Response } from './types.ts';

/** After this long without `next()` or an answer, a middleware is reported. It may still go on. */
const STALL = 5000;

export interface Composition {
  readonly req: Request;
  readonly res: Response;
  /** Nothing more is to run: the request is answered, or its client has left. */
  readonly stopped: boolean;
  /** Middleware is reading a request's body that has not ended. */
  readonly awaitsBody: boolean;
  begin(layer: Layer): ChainContext;
  /** Credits the step with its changes. Throws when they cannot be sent. */
  settle(context: ChainContext): void;
  /** Remembers where an error first came from, and whether it was passed to `next` or thrown. */
  blame(error: unknown, context: ChainContext, passed: boolean): void;
}

function watchForStall(run: Composition, context: ChainContext): () => void {
  const timer = setTimeout(() => {
    if (run.stopped || context.progress.state !== 'running') return;
    if (run.awaitsBody) return void timer.refresh();
    context.warn(`this middleware has neither called next() nor ended the response after ${STALL / 1000} s`);
  }, STALL).unref();
  const stop = (): void => {
    clearTimeout(timer);
    run.res.off('close', onClose);
  };
  const onClose = (): void => {
    clearTimeout(timer);
    if (context.progress.state === 'running' && !run.res.headersSent)
      context.warn('the client left while this middleware had neither called next() nor ended the response');
  };
  run.res.once('close', onClose);
  return stop;
}

/** Runs layers as Connect does: in order, with an error going to those that take four parameters. */
export function compose(run: Composition, layers: readonly Layer[], done: Next, from = 0, error?: unknown): void {
  let index = from;
  while (index < layers.length && (layers[index]?.handle.length === 4) !== (error !== undefined)) index++;
  const layer = layers[index];
  if (!layer) return void done(error);
  const context = run.begin(layer);
  const hasPassed = (): boolean => context.progress.state === 'passed';
  let stopWatching: (() => void) | undefined;

  const pass = (given: unknown, passed: boolean): void => {
    context.progress.state = 'passed';
    stopWatching?.();
    let failure = given;
    try {
      if (!run.stopped) run.settle(context);
    } catch (refusal) {
      failure ??= refusal;
    }
    if (failure !== undefined) run.blame(failure, context, passed && failure === given);
    if (failure !== undefined || !run.stopped) compose(run, layers, done, index + 1, failure);
  };
  const next: Next = (given) => {
    if (hasPassed()) context.warn(given || new Error('next() was called twice, and the second call is ignored'));
    else pass(given && given !== 'route' ? given : undefined, true);
  };
  const onThrow = (thrown: unknown): void => {
    if (hasPassed()) context.report(thrown, 'fail-if-waiting');
    else pass(thrown ?? new Error(`${thrown} was thrown`), false);
  };

  try {
    const { req, res } = run;
    const result = context.enter(() =>
      error === undefined
        ? (layer.handle as Middleware)(req, res, next)
        : (layer.handle as ErrorMiddleware)(error, req, res, next),
    );
    if (isPromise(result)) result.then(undefined, onThrow);
  } catch (thrown) {
    onThrow(thrown);
  }
  if (!hasPassed() && !run.stopped) stopWatching = watchForStall(run, context);
}
