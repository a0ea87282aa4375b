import { Transform } from 'node:stream';
import type { Condition, Middleware, MiddlewareContext, Response } from '../chain/api.ts';
import { allowAskingPage, isPreflight } from '../http/cors.ts';
import { checkOptions, checkStatus, wrongArgument } from './shared/arguments.ts';
import { builtIn } from './shared/built-in.ts';
import { refuse } from './shared/refusal.ts';

export interface FailOptions {
  /** The share of requests that fail, from 0 to 1. Default: 1. */
  rate?: number;
  /** What they are answered with. Default: 503. */
  status?: number;
  /** Cuts the connection, in the place of a status. */
  reset?: boolean;
  /** Lets the request through, and cuts its response after this many bytes of the body, as they are sent. */
  after?: number;
}

const USAGE = 'fail({ rate: 0.2, status: 503 })';

function cutter(after: number, res: Response, context: MiddlewareContext): Transform | undefined {
  const isShort = (): void => context.note(`not cut: the body has no more than ${after} bytes`, 'no-match');
  if (Number(res.headers['content-length']) <= after) return void isShort();
  let left = after;
  const cut = (): unknown =>
    setImmediate(() => res.destroy(new Error(`fail() cut this response after ${after} bytes`)));
  if (after === 0) cut();
  return new Transform({
    transform(chunk: Buffer, _encoding, done) {
      this.push(chunk.subarray(0, left));
      left -= chunk.length;
      if (left > 0) done();
      else if (this.readableLength === 0) cut();
      // A slow client has yet to take the last pieces.
      else this.on('data', () => this.readableLength === 0 && cut());
    },
    flush(done) {
      isShort();
      done();
    },
  });
}

/**
 * Makes an origin flaky: a random share of requests fails without reaching it, or has its response cut.
 *
 * @example
 * fail({ rate: 0.2, status: 503 }, 'path:/api/');
 */
export function fail(options: FailOptions = {}, filter?: Condition, ...surplus: never[]): Middleware {
  checkOptions(USAGE, options, ['rate', 'status', 'after'], ['reset']);
  const { rate = 1, status = 503, reset = false, after } = options;
  if (typeof rate !== 'number' || !(rate >= 0 && rate <= 1)) throw wrongArgument(USAGE, 'a rate from 0 to 1', rate);
  checkStatus(USAGE, status);
  if (after !== undefined && !(Number.isInteger(after) && after >= 0)) {
    throw wrongArgument('fail({ after: 1000 })', 'a whole number of bytes', after);
  }
  if ((reset || after !== undefined) && options.status !== undefined) {
    throw wrongArgument(USAGE, 'either status or reset or after', 'two of them');
  }
  return builtIn('fail', { filter, surplus }, (req, res, next, context) => {
    // A failed preflight would hide the status from the page, and add to the rate.
    if (isPreflight(req) || Math.random() >= rate) {
      next();
    } else if (after !== undefined) {
      context.onWire(() => cutter(after, res, context));
      next();
    } else if (reset) {
      res.destroy(new Error('fail() chose this request'));
    } else {
      allowAskingPage(req, res);
      refuse(res, status, `Failed on purpose by Mumpsimus (${context.site})`);
    }
  });
}
