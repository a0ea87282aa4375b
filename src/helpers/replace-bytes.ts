import { helper } from '../chain/rules.ts';
import type { Middleware, Request, Response } from '../chain/types.ts';
import { checkFunction, wrongResult } from './shared/arguments.ts';
import { addResponseRule, type Condition, gateOf } from './shared/condition.ts';
import { type Edited, isNoResult } from './shared/text-edit.ts';

export type BytesEditor = (bytes: Buffer, req: Request, res: Response) => Edited<Uint8Array | string>;

function bufferOf(result: unknown): Buffer {
  if (typeof result === 'string') return Buffer.from(result);
  if (result instanceof Uint8Array) return Buffer.from(result.buffer, result.byteOffset, result.length);
  throw wrongResult('replaceBytes', 'a Buffer, or nothing to leave the body', result);
}

/**
 * Rewrites a response of any type as a decompressed Buffer. Return new bytes, or change them in place.
 *
 * @example
 * replaceBytes(() => readFile('/pictures/tiger.png'), 'type:image/png');
 */
export function replaceBytes(fn: BytesEditor, filter?: Condition): Middleware {
  checkFunction('replaceBytes((bytes) => bytes.subarray(128))', fn);
  const gate = gateOf('replaceBytes', filter, 'end');
  return helper(function replaceBytes(req, res, next): void {
    addResponseRule(gate, req, res, {
      kind: 'bytes',
      async apply(bytes) {
        const result = await fn(bytes, req, res);
        return isNoResult(result) ? bytes : bufferOf(result);
      },
    });
    next();
  });
}
