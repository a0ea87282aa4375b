// Edits the JSON values of a body: one, or several in a row, whole or as they arrive.
import { type EditedPart, type PartEditor, Unchanged } from '../../chain/api.ts';
import { asError } from '../../text/errors.ts';
import { isNoResult } from '../shared/text-edit.ts';
import { JsonScanner } from './scanner.ts';
import { parseJson, patchJson } from './text.ts';

export type JsonEdit = (json: unknown) => unknown;

/** What some APIs put first, so that their JSON cannot be loaded as a script. */
const GUARDS = [")]}',", ")]}'", 'while(1);', 'while (1);', 'for(;;);', 'for (;;);'];
/** White space, and the record separator of RFC 7464. */
// biome-ignore lint/suspicious/noControlCharactersInRegex: that separator is one
const BETWEEN_VALUES = /^[ \t\n\r\x1e]*/;

const SAME = new Unchanged('no match: the function neither changed the value nor returned another');

const PROSE = new Unchanged('wrong type: the body is not valid JSON, and does not claim to be');
const EMPTY = new Unchanged('no body: it is empty');

function guardOf(text: string): string {
  return GUARDS.find((guard) => text.startsWith(guard)) ?? '';
}

function gapOf(text: string): string {
  return BETWEEN_VALUES.exec(text)?.[0] ?? '';
}

function isComposite(value: unknown): boolean {
  return typeof value === 'object' && value !== null;
}

function claimsJson(text: string, labelled: boolean): boolean {
  return labelled || /^\s*[[{]/.test(text);
}

function invalid(why: string): Unchanged {
  return new Unchanged(`undecodable: the body is not valid JSON: ${why}`);
}

async function editValue(source: string, edit: JsonEdit): Promise<string | Unchanged> {
  let json: unknown;
  try {
    json = parseJson(source);
  } catch (error) {
    return invalid(asError(error).message);
  }
  const result = await edit(json);
  // `(user) => (user.admin = true)` returns true by accident, so a plain value never replaces an object or an array.
  const replaces = isComposite(result) || (!isComposite(json) && !isNoResult(result));
  return patchJson(source, replaces ? result : json);
}

/** Edits each value as soon as it is complete, and lets all go from where the text cannot be JSON. */
export class JsonValues implements PartEditor {
  /** JSON can spell any character in ASCII. */
  readonly adds = '';
  readonly #edit: JsonEdit;
  readonly #labelled: boolean;
  #scanner: JsonScanner | undefined;
  #begun = false;
  #refusal: Unchanged | undefined;

  /** Unless the body is `labelled` as JSON, a number or a quotation with more text after it is taken for prose. */
  constructor(edit: JsonEdit, labelled: boolean) {
    this.#edit = edit;
    this.#labelled = labelled;
  }

  get valid(): boolean {
    return this.#refusal === undefined;
  }

  async edit(text: string, last: boolean): Promise<EditedPart | Unchanged> {
    const mayBeGuard = !this.#begun && GUARDS.some((guard) => guard !== text && guard.startsWith(text));
    if (mayBeGuard && !last) return { text: '', held: text.length };
    let edited = this.#begun ? '' : guardOf(text);
    let rest = text.slice(edited.length);
    this.#begun = true;
    while (!this.#refusal) {
      const gap = gapOf(rest);
      edited += gap;
      rest = rest.slice(gap.length);
      const length = rest === '' ? undefined : this.#lengthOfValue(rest, last);
      if (length === undefined) break;
      const result = await editValue(rest.slice(0, length), this.#edit);
      if (typeof result !== 'string') {
        this.#refusal = result;
        break;
      }
      edited += result;
      rest = rest.slice(length);
    }
    const part = this.#refusal ? { text: edited + rest } : { text: edited, held: rest.length };
    return last && part.text === text ? (this.#refusal ?? SAME) : part;
  }

  /** Undefined while the value is incomplete, and for text that is refused. */
  #lengthOfValue(text: string, last: boolean): number | undefined {
    const scanner = this.#scanner ?? new JsonScanner();
    const scanned = scanner.scan(text, last);
    this.#scanner = scanned === 'incomplete' ? scanner : undefined;
    if (scanned === 'incomplete') return undefined;
    if (scanned !== 'invalid') {
      if (this.#labelled || text[0] === '{' || text[0] === '[') return scanned.end;
      if (scanned.end + gapOf(text.slice(scanned.end)).length === text.length) return last ? scanned.end : undefined;
    }
    this.#refusal = claimsJson(text, this.#labelled)
      ? invalid(`the text from ${JSON.stringify(text.slice(0, 20))} on went as it came`)
      : PROSE;
    return undefined;
  }
}

/** Edits a whole body, unless any of it is not JSON. */
export async function editJson(text: string, edit: JsonEdit, labelled: boolean): Promise<string | Unchanged> {
  if (text === '') return EMPTY;
  const guard = guardOf(text);
  const result = await editValue(text.slice(guard.length), edit);
  if (typeof result === 'string') return guard + result === text ? SAME : guard + result;
  let count = 0;
  const trial = new JsonValues(() => void count++, labelled);
  await trial.edit(text, true);
  if (!trial.valid || count === 0) return claimsJson(text, labelled) ? result : PROSE;
  const edited = await new JsonValues(edit, labelled).edit(text, true);
  return edited instanceof Unchanged ? edited : edited.text;
}
