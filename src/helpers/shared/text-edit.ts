// The two ways to call `replace` and `replaceRequest`.
import { type Condition, type PartEditor, type Request, type Response, Unchanged } from '../../chain/api.ts';
import { mediaTypeOf } from '../../http/media.ts';
import { MULTIPART, textInParts } from '../json/embedded.ts';
import { type Escaping, legacyFormOf } from '../search/escaping.ts';
import { Search, SearchEditor } from '../search/in-parts.ts';
import type { Replacement } from '../search/replacement.ts';
import { wrongArgument, wrongResult } from './arguments.ts';

/** What a function that edits a body returns, at once or in a promise: a new value, or nothing to leave it. */
// biome-ignore lint/suspicious/noConfusingVoidType: a function that only reads has no return statement
export type Edited<Value> = Value | false | null | undefined | void | Promise<Value | false | null | undefined | void>;

export type TextEditor = (text: string, req: Request, res: Response) => Edited<string>;

export type { Replacement };

interface TextEdit {
  edit(text: string, contentType: string, req: Request, res: Response): Promise<string | Unchanged>;
  inParts?: ((contentType: string) => PartEditor) | undefined;
  alsoTakes?: string;
  filter: Condition | undefined;
  surplus: unknown[];
}

export function isNoResult(result: unknown): result is false | null | undefined {
  return result === undefined || result === false || result === null;
}

/** Gives an editor of parts a whole text, as its only part. */
export async function editWhole(editor: PartEditor, text: string): Promise<string | Unchanged> {
  const result = (await editor.edit(text, true)) ?? { text };
  return result instanceof Unchanged ? result : result.text;
}

function byFunction(helper: string, fn: TextEditor): TextEdit['edit'] {
  return async (text, _contentType, req, res) => {
    const result = await fn(text, req, res);
    if (isNoResult(result)) return new Unchanged('no match: the function returned no text');
    if (typeof result !== 'string') throw wrongResult(helper, 'the new text, or nothing to leave it', result);
    return result === text ? new Unchanged('no match: the function returned the same text') : result;
  };
}

export function textEditOf(helper: string, [first, second, third, ...rest]: unknown[]): TextEdit {
  if (typeof first === 'function') {
    return { edit: byFunction(helper, first as TextEditor), filter: second as Condition, surplus: [third, ...rest] };
  }
  const usage = `${helper}('cat', 'tiger')`;
  if (!(first instanceof RegExp) && (typeof first !== 'string' || first === '')) {
    throw wrongArgument(usage, 'a function, or else text or a RegExp to search for', first);
  }
  if (typeof second !== 'string' && typeof second !== 'function') {
    throw wrongArgument(usage, 'a replacement that is text or a function', second);
  }
  const search = new Search(first, second as Replacement);
  const open = (type: string, form?: Escaping): PartEditor =>
    mediaTypeOf(type) === MULTIPART ? textInParts(edit, type) : new SearchEditor(search, mediaTypeOf(type), form);
  const edit = (text: string, type: string): Promise<string | Unchanged> =>
    editWhole(open(type, legacyFormOf(type, text)), text);
  return {
    edit,
    inParts: search.worksInParts ? open : undefined,
    alsoTakes: MULTIPART,
    filter: third as Condition,
    surplus: rest,
  };
}
