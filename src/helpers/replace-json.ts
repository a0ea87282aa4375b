import {
  type Condition,
  type Middleware,
  type PartEditor,
  type Request,
  type Response,
  type TextRule,
  Unchanged,
} from '../chain/api.ts';
import { isJsonStreamType, isJsonType, mediaTypeOf } from '../http/media.ts';
import { jsonInEvents, jsonInParts, MULTIPART } from './json/embedded.ts';
import { type JsonEdit, type JsonLabel, JsonValues } from './json/values.ts';
import { checkFunction } from './shared/arguments.ts';
import { builtIn } from './shared/built-in.ts';
import { editWhole } from './shared/text-edit.ts';

function labelOf(mediaType: string): JsonLabel {
  if (isJsonStreamType(mediaType)) return 'lines';
  return isJsonType(mediaType) ? 'json' : 'none';
}

const EMPTY = new Unchanged('no body: it is empty', 'no-body');

const declines: TextRule['declines'] = ({ mediaType }) =>
  labelOf(mediaType) !== 'none' || ['', 'text/plain', 'text/event-stream', MULTIPART].includes(mediaType)
    ? undefined
    : `wrong type: ${mediaType} is not JSON; with a filter, replaceJson tries any text`;

function editorFor(contentType: string, edit: JsonEdit): PartEditor {
  const mediaType = mediaTypeOf(contentType);
  if (mediaType === 'text/event-stream') return jsonInEvents(edit);
  if (mediaType === MULTIPART) return jsonInParts(edit, contentType);
  return new JsonValues(edit, labelOf(mediaType));
}

/**
 * Rewrites JSON responses. Change the value in place, or return a new one. An integer too large for a number is a
 * `bigint`, and whatever stays the same keeps its spacing, order and digits. In NDJSON, an event stream or
 * `multipart/mixed`, the function gets each value as it arrives.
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
    const inParts = (): PartEditor => editorFor(String(res.headers['content-type'] ?? ''), edit);
    context.onResponseBody({
      kind: 'text',
      alsoTakes: MULTIPART,
      declines: filter === undefined ? declines : undefined,
      apply: (text) => (text === '' ? EMPTY : editWhole(inParts(), text)),
      inParts,
    });
    next();
  });
}
