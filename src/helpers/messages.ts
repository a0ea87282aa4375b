import type { Condition, Message, MessageEditor, Middleware, Request, Response } from '../chain/api.ts';
import { checkFunction } from './shared/arguments.ts';
import { builtIn } from './shared/built-in.ts';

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
  filter?: Condition,
  ...surplus: never[]
): Middleware {
  checkFunction('messages(({ data }) => console.log(data))', fn);
  return builtIn('messages', { filter, actsOn: 'response', surplus }, (req, res, next, context) => {
    context.onMessage(((message) => fn(message, req, res)) as MessageEditor);
    next();
  });
}
