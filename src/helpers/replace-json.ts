import {
  type Condition,
  type Middleware,
  type Request,
  type Response,
  type TextRule,
  Unchanged,
} from '../chain/api.ts';
import { isJsonType } from '../http/media.ts';
import { asError } from '../text/errors.ts';
import { parseJson, patchJson } from './json/text.ts';
import { checkFunction } from './shared/arguments.ts';
import { builtIn } from './shared/built-in.ts';
import { isNoResult } from './shared/text-edit.ts';

/** What some APIs put first, so that their JSON cannot be loaded as a script. */
const GUARD = /^(?:\)\]\}',?|while ?\(1\);|for ?\(;;\);)?/;

function isComposite(value: unknown): boolean {
  return typeof value === 'object' && value !== null;
}

async function editJson(text: string, edit: (json: unknown) => unknown): Promise<string | Unchanged> {
  const guard = GUARD.exec(text)?.[0] ?? '';
  const source = text.slice(guard.length);
  let json: unknown;
  try {
    json = parseJson(source);
  } catch (error) {
    return new Unchanged(`undecodable: the body is not valid JSON: ${asError(error).message}`);
  }
  const result = await edit(json);
  // `(user) => (user.admin = true)` returns true by accident, so a plain value never replaces an object or an array.
  const replaces = isComposite(result) || (!isComposite(json) && !isNoResult(result));
  const patched = patchJson(source, replaces ? result : json);
  return patched === source
    ? new Unchanged('no match: the function neither changed the value nor returned another')
    : guard + patched;
}

const declines: TextRule['declines'] = ({ mediaType }) =>
  isJsonType(mediaType) || mediaType === 'text/plain' || mediaType === ''
    ? undefined
    : `wrong type: ${mediaType} is not JSON; with a filter, replaceJson tries any text`;

/**
 * Rewrites JSON responses. Change the value in place, or return a new one. An integer too large for a number is a
 * `bigint`, and whatever stays the same keeps its spacing, order and digits.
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
    context.onResponseBody({
      kind: 'text',
      declines: filter === undefined ? declines : undefined,
      apply: (text) => editJson(text, (json) => fn(json as Json, req, res)),
    });
    next();
  });
}
