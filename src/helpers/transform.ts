import { Duplex, type Transform } from 'node:stream';
import type { Condition, Middleware, Request, Response } from '../chain/api.ts';
import { asError } from '../text/errors.ts';
import { checkFunction, wrongResult } from './shared/arguments.ts';
import { builtIn } from './shared/built-in.ts';

/** A TransformStream, by its shape, since the DOM's declaration of it and Node's do not agree. */
type WebTransform = { readable: { getReader(): unknown }; writable: { getWriter(): unknown } };

export type StreamMaker = (req: Request, res: Response) => NodeJS.ReadWriteStream | WebTransform;

const used = new WeakSet<object>();

/** Node lets what these methods throw or reject with escape to the process, and leaves the stream waiting. */
function guarded(stream: Transform): Transform {
  const fail = (error: unknown): void => void stream.destroy(asError(error));
  for (const name of ['_transform', '_flush'] as const) {
    const method = stream[name] as ((...args: unknown[]) => unknown) | undefined;
    if (typeof method !== 'function') continue;
    stream[name] = (...args: unknown[]): void => {
      try {
        const result = method.apply(stream, args);
        if (result instanceof Promise) result.catch(fail);
      } catch (error) {
        fail(error);
      }
    };
  }
  return stream;
}

function checked(made: unknown): Transform {
  const stream = made as Partial<Transform> | undefined;
  const isNodeStream = typeof stream?.pipe === 'function' && typeof stream.write === 'function';
  if (!isNodeStream && !(made instanceof TransformStream)) {
    throw wrongResult('transform', 'a Transform stream or a TransformStream', made);
  }
  // Two responses through one stream would get each other's bytes.
  if (used.has(made as object)) {
    throw new TypeError('The function given to transform() returned a stream that is in use. Make a new one each time');
  }
  used.add(made as object);
  return made instanceof TransformStream ? (Duplex.fromWeb(made) as Transform) : guarded(made as Transform);
}

/**
 * Passes each response's decompressed body through a new stream. Nothing is buffered, so it suits endless bodies
 * and those of any size.
 *
 * @example
 * transform(() => new Transform({ transform: (chunk, _, done) => done(null, chunk.toString().toUpperCase()) }));
 */
export function transform(makeStream: StreamMaker, filter?: Condition, ...surplus: never[]): Middleware {
  checkFunction('transform(() => new PassThrough())', makeStream);
  return builtIn('transform', { filter, actsOn: 'response', surplus }, (req, res, next, context) => {
    context.onResponseBody({ kind: 'stream', open: () => checked(makeStream(req, res)) });
    next();
  });
}
