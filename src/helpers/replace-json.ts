import type { Condition, Middleware, Request, Response, TextRule } from '../chain/api.ts';
import { mediaTypeOf } from '../http/headers.ts';
import { isJsonStreamType, isJsonType } from '../http/media.ts';
import { editJson, type JsonLabel, JsonValues } from './json/values.ts';
import { checkFunction } from './shared/arguments.ts';
import { builtIn } from './shared/built-in.ts';

function labelOf(mediaType: string): JsonLabel {
  if (isJsonStreamType(mediaType)) return 'lines';
  return isJsonType(mediaType) ? 'json' : 'none';
}

const declines: TextRule['declines'] = ({ mediaType }) => {
  if (labelOf(mediaType) !== 'none' || mediaType === 'text/plain' || mediaType === '') return undefined;
  const advice =
    mediaType === 'text/event-stream' ? 'messages() edits its events' : 'with a filter, replaceJson tries any text';
  return `wrong type: ${mediaType} is not JSON; ${advice}`;
};

/**
 * Rewrites JSON responses. Change the value in place, or return a new one. An integer too large for a number is a
 * `bigint`, and whatever stays the same keeps its spacing, order and digits. In a stream of values, such as NDJSON, the
 * function gets each one as it arrives.
 *
 * @example
 * replaceJson((user) => {
 *   user.plan = 'pro';
 * }, 'path:/api/me');
 */
// biome-ignore lint/suspicious/noExplicitAny: as with JSON.parse, the caller knows the shape
export function replaceJson<Json = any>(
  fn: (json: Json, req: Request, res: Response) => unknown,
  filter?: Condition,
  ...surplus: never[]
): Middleware {
  checkFunction('replaceJson((json) => ({ ...json, admin: true }))', fn);
  return builtIn('replaceJson', { filter, actsOn: 'body', surplus }, (req, res, next, context) => {
    const edit = (json: unknown): unknown => fn(json as Json, req, res);
    const label = (): JsonLabel => labelOf(mediaTypeOf(String(res.headers['content-type'])));
    context.onResponseBody({
      kind: 'text',
      declines: filter === undefined ? declines : undefined,
      apply: (text) => editJson(text, edit, label()),
      inParts: () => new JsonValues(edit, label()),
    });
    next();
  });
}
