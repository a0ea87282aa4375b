import type { RequestBody } from '../../http/body.ts';
import { UserError } from '../../text/errors.ts';
import type { RecordedBody } from '../../traffic/record.ts';
import { CURRENT_CONTEXT } from '../types.ts';
import type { ScriptRequest } from './request.ts';

/**
 * Gives `req` a body that is already on its way: what has passed from the record, and the rest as it comes. The
 * origin sets the pace, so a reader that falls more than `limit` behind is dropped.
 */
export function followBody(body: RequestBody, recorded: RecordedBody, req: ScriptRequest, limit: number): void {
  if (recorded.truncated) {
    const error = new UserError("The request's body has gone, and was too large to keep. Read it before next()");
    req[CURRENT_CONTEXT]().warn(error);
    return void req.destroy(error);
  }
  for (const chunk of recorded.chunks) req.push(chunk);
  const { tap } = body;
  body.tap = (chunk) => {
    tap(chunk);
    if (req.readableLength > limit) req.destroy();
    if (!req.destroyed) req.push(chunk);
  };
  const close = (): void => {
    req.complete = body.readableEnded;
    if (req.complete) req.push(null);
    else req.destroy(Object.assign(new Error('aborted'), { code: 'ECONNRESET' }));
  };
  if (body.destroyed) close();
  else body.once('close', close);
}
