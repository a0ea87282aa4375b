import { helper, type StreamRule, scriptOf } from '../chain/rules.ts';
import type { Middleware, Request, Response } from '../chain/types.ts';
import { mediaTypeOf, tokensOf } from '../http/headers.ts';
import type { Message, MessageEditor } from '../messages/message.ts';
import { editEvents } from '../messages/sse/editor.ts';

const EVENT_STREAM = 'text/event-stream';

// biome-ignore lint/suspicious/noConfusingVoidType: a function that only reads has no return statement
type Verdict = string | Uint8Array | null | false | undefined | void;

/**
 * Reads, changes or drops WebSocket messages, in both directions, and server-sent events. Return new data to change
 * a message, `null` to drop it, or nothing to leave it. While `fn` is awaited, later messages wait their turn.
 *
 * @example
 * messages(({ from, data }) => {
 *   if (data === 'typing') return null;
 *   if (from === 'origin' && typeof data === 'string') return data.replaceAll('cat', 'tiger');
 * });
 */
export function messages(
  fn: (message: Message, req: Request, res: Response) => Verdict | Promise<Verdict>,
): Middleware {
  if (typeof fn !== 'function') {
    throw new TypeError('messages() takes a function, as in messages(({ data }) => console.log(data))');
  }
  return helper(function messages(req, res, next) {
    const script = scriptOf(req);
    const edit = ((message) => fn(message, req, res)) as MessageEditor;
    const rule: StreamRule = {
      kind: 'stream',
      declines: ({ mediaType }) =>
        mediaType === EVENT_STREAM ? undefined : `${mediaType || 'a body without a type'} is not an event stream`,
      open: () => editEvents({ edit, context: script }),
    };
    if (tokensOf(req.headers.upgrade).includes('websocket')) {
      script.onMessage(edit);
    } else if (req.headers.accept?.toLowerCase().includes(EVENT_STREAM)) {
      script.onResponseBody(rule);
    } else {
      // A rule on every page and image of the site would cost them their caching, and put a note on each.
      res.once('headers', (headers) => {
        if (mediaTypeOf(String(headers['content-type'])) === EVENT_STREAM) script.onResponseBody(rule);
      });
    }
    next();
  });
}
