// Edits the JSON values of a body: one, or several in a row, whole or as they arrive.
import { type EditedPart, type PartEditor, Unchanged } from '../../chain/api.ts';
import { JsonReader } from '../../formats/json.ts';
import { unicodeEscape } from '../../text/printable.ts';
import { takeTurns } from '../../text/turns.ts';
import { isNoResult } from '../shared/text-edit.ts';
import { jsonValue, patchJson, readInTurns } from './text.ts';

export type JsonEdit = (json: unknown) => unknown;

/** What the body's type says it is. `lines` is NDJSON and its kin. */
export type JsonLabel = 'json' | 'lines' | 'none';

/** `text` takes the place of the next `length` characters. */
interface Stretch {
  text: string;
  length: number;
}

/** What some APIs put first, so that their JSON cannot be loaded as a script. */
const GUARDS = [")]}',", ")]}'", 'while(1);', 'while (1);', 'for(;;);', 'for (;;);'];
/** White space, and the record separator of RFC 7464. */
// biome-ignore lint/suspicious/noControlCharactersInRegex: that separator is one
const BETWEEN_VALUES = /^[ \t\n\r\x1e]*/;

/** Patching a value takes a stack frame for each level. */
const MAX_DEPTH = 1000;

export const SAME = new Unchanged('no match: the function neither changed the value nor returned another');
const PROSE = new Unchanged('wrong type: the body is not valid JSON, and does not claim to be', 'wrong-type');

/** A lone number or word is more likely a piece of text than JSON. */
export const COMPOSITE = /^\s*[[{]/;
const BEYOND_ASCII = /[\x80-\uffff]/;

function gapOf(text: string): string {
  return BETWEEN_VALUES.exec(text)?.[0] ?? '';
}

function isComposite(value: unknown): boolean {
  return typeof value === 'object' && value !== null;
}

function invalid(why: string): Unchanged {
  return new Unchanged(`undecodable: the body is not valid JSON: ${why}`, 'undecodable', 'warning');
}

/** `source` is one valid value. `reader` may have read it already, with its members. */
export async function editValue(
  source: string,
  edit: JsonEdit,
  reader = new JsonReader(),
): Promise<string | Unchanged> {
  await readInTurns(reader, source, true);
  const { root, depth } = reader;
  if (!root || depth > MAX_DEPTH) return invalid(`it nests more than ${MAX_DEPTH} deep`);
  const json = await jsonValue(root);
  const result = await edit(json);
  // `(user) => (user.admin = true)` returns true by accident, so a plain value never replaces an object or an array.
  const replaces = isComposite(result) || (!isComposite(json) && !isNoResult(result));
  return patchJson(source, root, replaces ? result : json);
}

/** Edits each value as soon as it is complete, and lets text go as soon as it cannot be JSON. */
export class JsonValues implements PartEditor {
  /** JSON can spell any character in ASCII. */
  readonly adds = '';
  /** The function for a document may change the status or a header, too. */
  readonly holdsHead: boolean;
  /** Why some of the text was not edited. */
  #refusal: Unchanged | undefined;
  readonly #edit: JsonEdit;
  readonly #label: JsonLabel;
  #reader: JsonReader | undefined;
  #begun = false;
  /** Record separators set the values apart, so one may take several lines. */
  #hasSeparators = false;
  /** The text so far ends in a stretch that is not JSON. */
  #passing = false;

  constructor(edit: JsonEdit, label: JsonLabel) {
    this.holdsHead = label !== 'lines';
    this.#edit = edit;
    this.#label = label;
  }

  async edit(text: string, last: boolean): Promise<EditedPart | Unchanged> {
    const mayBeGuard = !this.#begun && GUARDS.some((guard) => guard !== text && guard.startsWith(text));
    if (mayBeGuard && !last) return { text: '', held: text.length };
    let edited = this.#begun ? '' : (GUARDS.find((guard) => text.startsWith(guard)) ?? '');
    let rest = text.slice(edited.length);
    this.#begun = true;
    while (rest !== '') {
      await takeTurns();
      const next = this.#pass(rest) ?? (await this.#value(rest, last));
      if (!next) break;
      edited += next.text;
      rest = rest.slice(next.length);
    }
    return last && edited === text ? (this.#refusal ?? SAME) : { text: edited, held: rest.length };
  }

  /** The text before the next value. After a line that is not JSON, the next line may be. */
  #pass(text: string): Stretch | undefined {
    const lineEnd = this.#passing && this.#label === 'lines' ? text.indexOf('\n') : -1;
    if (lineEnd >= 0) this.#passing = false;
    const passed = this.#passing ? text : text.slice(0, lineEnd + 1) || gapOf(text);
    this.#hasSeparators ||= passed.includes('\x1e');
    return passed === '' ? undefined : { text: passed, length: passed.length };
  }

  /** Undefined while the value is incomplete. */
  async #value(text: string, last: boolean): Promise<Stretch | undefined> {
    const inLines = this.#label === 'lines' && !this.#hasSeparators;
    // Members that are read in many parts would each keep a copy of the text in memory, so they are read at the end.
    const isWhole = last && !this.#reader;
    const reader = this.#reader ?? new JsonReader({ checksOnly: !isWhole, inLines });
    const scanned = await readInTurns(reader, text, last);
    this.#reader = scanned === 'incomplete' ? reader : undefined;
    if (scanned === 'incomplete') return undefined;
    const source = text.slice(0, reader.at);
    if (this.#label === 'none' && !COMPOSITE.test(text)) {
      // A number or a quotation with more text after it is prose.
      const standsAlone = source.length + gapOf(text.slice(source.length)).length === text.length;
      if (scanned === 'invalid' || !standsAlone) return this.#refuse(source, PROSE);
      if (!last) return undefined;
    }
    const result =
      scanned === 'invalid'
        ? invalid(`${JSON.stringify(text.slice(0, 20))} went as it came`)
        : await editValue(source, this.#edit, isWhole ? reader : undefined);
    if (typeof result !== 'string') return this.#refuse(source, result);
    // Under another type, one client goes by the label's charset and the next reads UTF-8. ASCII serves both.
    const staysAscii = this.#label === 'none' && !BEYOND_ASCII.test(source);
    return {
      text: staysAscii ? result.replace(new RegExp(BEYOND_ASCII, 'g'), unicodeEscape) : result,
      length: source.length,
    };
  }

  #refuse(text: string, why: Unchanged): Stretch {
    this.#refusal ??= why;
    this.#passing = this.#label !== 'lines' || !text.endsWith('\n');
    return { text, length: text.length };
  }
}
