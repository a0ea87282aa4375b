// Documents inside another format: the JSON of each event, and each part of multipart/mixed. All else passes as it came.
import { type PartEditor, Unchanged } from '../../chain/api.ts';
import { writeUtf8WithStrays } from '../../formats/charset/unicode.ts';
import { JsonReader } from '../../formats/json.ts';
import { boundaryOf, type Part, partHeader, partsOf } from '../../formats/multipart.ts';
import { isEndlessType, isJsonType, isTextType, mediaTypeOf } from '../../http/media.ts';
import { applyEdits, type Edit } from '../../text/edits.ts';
import { takeTurns } from '../../text/turns.ts';
import { readInTurns } from './text.ts';
import { COMPOSITE, editValue, type JsonEdit, SAME } from './values.ts';

/** The HTML standard, section 9.2.6. */
const EVENT_END = /(?:\r\n|\r(?!\n)|\n){2}/g;
const DATA_LINE = /(?<![^\r\n])(data: ?)([^\r\n]*)/g;
const LONGEST_LINE = 300;

export const MULTIPART = 'multipart/mixed';

export type PartTextEdit = (text: string, contentType: string) => Promise<string | Unchanged>;

/** The length of the object or array with which a text begins, or 0 for any other text. Undefined while it may yet end. */
async function lengthOfJson(text: string, last: boolean): Promise<number | undefined> {
  if (!COMPOSITE.test(text)) return last || text.trim() !== '' ? 0 : undefined;
  const reader = new JsonReader({ checksOnly: true });
  const progress = await readInTurns(reader, text, last);
  return { complete: reader.at, invalid: 0, incomplete: undefined }[progress];
}

/** New text, or why there is none. Undefined waits for more of the old text. */
type PieceResult = Promise<string | Unchanged | undefined>;

/** Text that is no JSON comes back as it is. */
async function editPiece(text: string, last: boolean, edit: JsonEdit): PieceResult {
  const length = await lengthOfJson(text, last);
  if (length === undefined) return undefined;
  const [source, rest] = [text.slice(0, length), text.slice(length)];
  if (length === 0 || (last && rest.trim() !== '')) return text;
  const result = await editValue(source, edit);
  if (typeof result !== 'string') return result;
  return result === source ? SAME : result + rest;
}

export function jsonInEvents(edit: JsonEdit): PartEditor {
  let reason = new Unchanged('wrong type: no event holds a JSON object or array', 'wrong-type');

  async function editEvent(event: string): Promise<string> {
    const data = Array.from(event.matchAll(DATA_LINE), ([, , value]) => value).join('\n');
    const result = await editPiece(data, true, edit);
    if (result instanceof Unchanged) reason = result;
    if (typeof result !== 'string') return event;
    // A patch adds no line, so the new data fits into the old lines.
    const lines = result.split('\n').values();
    return event.replace(DATA_LINE, (_, name) => name + (lines.next().value ?? ''));
  }

  return {
    adds: '',
    async edit(text, last) {
      let [edited, at] = ['', 0];
      for (const { 0: blank, index } of text.matchAll(EVENT_END)) {
        await takeTurns();
        edited += await editEvent(text.slice(at, index + blank.length));
        at = index + blank.length;
      }
      const rest = text.slice(at);
      // Some servers leave out the last blank line, and their own clients read that event all the same.
      if (last) {
        edited += await editEvent(rest);
        return edited === text ? reason : { text: edited };
      }
      // A comment keeps the connection alive, so whole lines before an event's data go at once.
      const data = rest.search(DATA_LINE);
      const going = data >= 0 ? data : Math.max(rest.lastIndexOf('\n'), rest.lastIndexOf('\r')) + 1;
      return { text: edited + rest.slice(0, going), held: rest.length - going };
    },
  };
}

type PartEdit = (part: Part, content: string, isWhole: boolean) => PieceResult;

const HOLDS_BOUNDARY = new Unchanged(
  'a part stays as it was, because its new text holds the boundary',
  'unsafe-edit',
  'warning',
);

/** GraphQL's incremental delivery has the boundary `-` where none is named. */
function boundaryIn(contentType: string): string {
  return boundaryOf(contentType) ?? '-';
}

function mayBeJson({ type }: Part): boolean {
  return type === undefined || isJsonType(mediaTypeOf(type));
}

export function jsonInParts(edit: JsonEdit, contentType: string): PartEditor {
  return inEachPart(contentType, 'no part holds a JSON object or array', async (part, content, isWhole) =>
    mayBeJson(part) ? editPiece(content, isWhole, edit) : content,
  );
}

/** The body is read and written as UTF-8, so a part in another charset or in a coding must stay as it is. */
function isPlainText(part: Part): boolean {
  const transfer = partHeader(part, 'content-transfer-encoding') ?? '';
  if (partHeader(part, 'content-encoding') || /base64|quoted/i.test(transfer)) return false;
  const mediaType = mediaTypeOf(part.type);
  return (
    mayBeJson(part) ||
    (isTextType(mediaType) && !isEndlessType(mediaType) && !/charset=(?!"?utf-?8)/i.test(part.type ?? ''))
  );
}

/** Calls `edit` with each text part, as a body of its own. */
export function textInParts(edit: PartTextEdit, contentType: string): PartEditor {
  return inEachPart(contentType, 'no part is text in UTF-8', async (part, content, isWhole) => {
    if (!isPlainText(part)) return content;
    const end = isWhole ? content.length : mayBeJson(part) ? await lengthOfJson(content, false) : 0;
    if (!isWhole && !end) return undefined;
    const result = await edit(content.slice(0, end), part.type ?? '');
    if (typeof result !== 'string') return result;
    return `\n${result}`.includes(`\n--${boundaryIn(contentType)}`) ? HOLDS_BOUNDARY : result + content.slice(end);
  });
}

/**
 * A part goes as soon as its JSON ends. A delimiter is never held back, because a client acts on a part when it sees the
 * delimiter, and GraphQL servers send the rest of that line only with the next part.
 */
function inEachPart(contentType: string, whyNone: string, editPart: PartEdit): PartEditor {
  let reason = new Unchanged(`wrong type: ${whyNone}`, 'wrong-type');
  const boundary = boundaryIn(contentType);
  /** The last line that was sent, which may be a delimiter or the beginning of one. */
  let sent = '';

  /** Where the headers begin of a part that has only some of them yet. */
  function startOfCutHead(text: string): number {
    const mark = text.lastIndexOf(`--${boundary}`);
    const line = /^[ \t]*\r?\n/.exec(text.slice(mark + boundary.length + 2))?.[0];
    if (mark < 0 || !line || (mark > 0 && text[mark - 1] !== '\n')) return text.length;
    const start = mark + boundary.length + 2 + line.length;
    return /(?:^|\n)\r?\n/.test(text.slice(start)) ? text.length : start;
  }

  return {
    adds: '',
    async edit(fresh, last) {
      const text = sent + fresh;
      const edits: Edit[] = [];
      let end = last ? text.length : startOfCutHead(text);
      for (const part of partsOf(text, boundary)) {
        await takeTurns();
        const content = text.slice(part.start, part.end);
        const result = await editPart(part, content, last || !part.isCut);
        const start = part.start - part.head.length;
        if (result === undefined) end = start;
        if (result instanceof Unchanged) reason = result;
        if (typeof result !== 'string' || result === content) continue;
        const growth = writeUtf8WithStrays(result).length - writeUtf8WithStrays(content).length;
        const head = part.head.replace(/(?<=^content-length:[ \t]*)\d+/im, (length) => `${Number(length) + growth}`);
        edits.push({ start, end: part.end, text: head + result });
      }
      const edited = applyEdits(text.slice(0, end), edits).slice(sent.length);
      const line = text.slice(text.lastIndexOf('\n', end - 2) + 1, end);
      sent = line.length > LONGEST_LINE ? `x${line.slice(-1)}` : line;
      return last && edited === fresh ? reason : { text: edited, held: text.length - end };
    },
  };
}
