// Finds secrets in HTML and XML: in meta tags, in inputs, and in elements that are named for one.
import { attributeOf, keywordOf, type Tag, tagsOf } from '../formats/html.ts';
import { matchesOf } from '../text/patterns.ts';
import type { Names } from './names.ts';
import { isCodeKind, type Span, type TextKind } from './span.ts';

const START_TAG = /<(?:[\w.-]{1,32}:)?([A-Za-z_][\w.-]{0,63})(?=[\s>])([^<]*)/g;
const NAMING = ['name', 'key', 'property', 'id', 'http-equiv'];
const CDATA = '<![CDATA[';
/** XML-RPC and property lists put the name in one element, and the value in the next. */
const NAME_THEN_VALUE = /<\/(?:name|key)>(?<=>([\w .-]{1,64})<\/\w+>)(?:\s{0,64}<(?:value|string)>){1,2}/g;

/** The text that follows a start tag, if the element holds nothing else. */
function contentAt(text: string, at: number): Span | undefined {
  const opening = text.indexOf('<', at);
  if (opening >= 0 && text.startsWith(CDATA, opening)) {
    const end = text.indexOf(']]>', opening);
    return { start: opening + CDATA.length, end: end < 0 ? text.length : end };
  }
  if (opening < 0 || text[opening + 1] !== '/') return undefined;
  let [start, end] = [at, opening];
  while (start < end && text.charCodeAt(start) <= 32) start++;
  while (start < end && text.charCodeAt(end - 1) <= 32) end--;
  return { start, end };
}

function namesOf(tag: Tag): string[] {
  const type = keywordOf(tag, 'type');
  if (/^(?:checkbox|radio|submit|button)$/.test(type) || tag.name === 'button') return [];
  const named = NAMING.flatMap((name) => attributeOf(tag, name)?.value.slice(-64) ?? []);
  return type === 'password' ? [type] : named;
}

export function findMarkup(text: string, kind: TextKind, names: Names, spans: Span[]): void {
  const isCode = isCodeKind(kind);
  let readUntil = 0;
  const take = (span: Span | undefined, name: string, isParameter = false): void => {
    if (!span || span.start === span.end) return;
    readUntil = span.end;
    const value = text.slice(span.start, span.end);
    // A template fills the value in: `value="${token}"`, `value="{{token}}"` or `value="' + token + '"`.
    if (isCode && /\$\{|\{\{|['"`] ?\+/.test(value)) return;
    if (names.testFor(name, isParameter)?.(value)) spans.push(span);
  };
  for (const { index, 0: whole, 1: element = '', 2: rest = '' } of matchesOf(START_TAG, text)) {
    // A tag within a string is read once its escapes have been undone.
    if (index < readUntil || rest.includes('=\\"')) continue;
    const isField = /^(?:input|meta|textarea)$/i.test(element);
    if (isCode && !isField) continue;
    const isNamedForSecret = !isCode && names.testFor(element) !== undefined;
    if (!isNamedForSecret && !rest.includes('=')) continue;
    const tag = tagsOf(whole, { xml: true }).next().value;
    if (!('attributes' in tag)) continue;
    const value = attributeOf(tag, 'value') ?? attributeOf(tag, 'content');
    const name = isNamedForSecret ? element : namesOf(tag).find((each) => names.testFor(each, isField));
    if (name === undefined) continue;
    const start = index + (value?.valueStart ?? tag.end);
    if (value) take({ start, end: start + value.value.length }, name, isField);
    else if (whole[tag.end - 2] !== '/' && !/^(?:input|meta|label|div|span|a|p)$/.test(tag.name)) {
      take(contentAt(text, start), name);
    }
  }
  readUntil = 0;
  for (const { index, 0: whole, 1: name = '' } of matchesOf(NAME_THEN_VALUE, text)) {
    if (index >= readUntil && names.testFor(name)) take(contentAt(text, index + whole.length), name);
  }
}
