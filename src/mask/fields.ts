// Finds secrets by the name before them: `name=value` in URLs and forms, and `name: "value"` in JSON, GraphQL and code.
// It reads the text and not a parsed value, so the rest keeps its spelling, and a body that was cut works too.
import { matchesOf, matchFrom } from '../text/patterns.ts';
import { hasLetterAndDigit, isSecretName, looksRandom, type Names, SCHEME } from './names.ts';
import { isCodeKind, type Span, spanAtEnd, type TextKind } from './span.ts';

// Each pattern starts at a rare character and looks back for the name, which is much faster than trying every word.
const PARAMETER = /=(?<=(^|[?&#;\s"'`])([\w.%:$[\]-]{1,64})=)/g;
const FIELD =
  /[:=](?<=(?:\2([\w$ .:[\]-]{1,64})(["'])\]?|([\w$-]{1,64})(?:: ?String!?)?)\s{0,16}.)\s{0,64}(?:\{(?:\s{0,64}"(?!value")\w{1,32}"\s?:\s?(?:[\w.]{1,20}|"[\w .:+-]{0,64}"),){0,4}\s{0,64}"value"\s?:\s?)?(?=["'`[\d-])/g;
const NAME_THEN_VALUE = /"(?:name|key)"\s?:\s?"([\w .[\]-]{1,64})",\s{0,64}"value"\s?:\s?(?=")/gi;
/** A credential with its type, and JSON Patch. Streamed answers have `"type":"token"`, so few words count here. */
const KIND_THEN_VALUE =
  /"(?:type|path)"\s?:\s?"[\w./-]{0,64}(password|secret)",\s{0,64}(?:"op"\s?:\s?"\w{1,8}",\s{0,64})?"value"\s?:\s?(?=")/gi;
/** As in `setItem("token", "…")` and `["authorization", "…"]`. */
const PAIR = /[([](["'])([\w.-]{1,64})\1,\s{0,16}(?=["'])/g;
const LINE = /[:=](?<=^[ \t]{0,16}([\w-]{1,64})(?::| =)) ?([^\0- "'<>{[$\\][^\0\r\n"<>\\]{0,4096})(?=[\0\r\n]|$)/gm;

const VALUE_IN_FORM = /[^&#\r\n]*/y;
/** Within other text, a quote or a bracket ends a URL, unless more of the value follows it. */
const END_IN_DATA = /[\0- &#"<>\\`{}[\]]|['(),;|](?![\w%])|$/g;
const VALUE_IN_CODE = /[\w%.~+/-][\w%.~+/=-]*/y;
const END_IN_CODE = /^[\s&#"'`<>\\)]?$/;
const NUMBER = /-?\d{4,}(?:\.\d+)?(?=\s{0,64}[,}\])])/y;
const BEFORE_ITEM = /[[,]\s{0,64}(?=")/y;
/** After `"Your password:"` comes what looks like a string, and is the text between two. */
const BETWEEN_STRINGS = /^\s{0,64}(?:[,:}\]]|\+.{0,200}\+\s?$)/;
const GRAPHQL = /^\s{0,64}(?:mutation|query|subscription)\b/;

/** Code is full of such as `token: "keyword"`. */
function isSecretInCode(value: string): boolean {
  if (!/^[\w/=.~|:!@#$%^*-][\w+/=.~|:!@#$%^&*-]*$/.test(value) || /^\/|:\/\//.test(value)) return false;
  return looksRandom(value) || (value.length >= 8 && hasLetterAndDigit(value) && !isSecretName(value));
}

function endOfParameter(text: string, start: number, kind: TextKind): number {
  if (kind === 'form') return start + (matchFrom(VALUE_IN_FORM, text, start)?.[0].length ?? 0);
  const plainEnd = start + (matchFrom(VALUE_IN_CODE, text, start)?.[0].length ?? 0);
  const isPlainUrl = isCodeKind(kind) && END_IN_CODE.test(text.charAt(plainEnd));
  return isPlainUrl ? plainEnd : (matchFrom(END_IN_DATA, text, start)?.index ?? start);
}

/** `a?token=b:0` is code, unless a part of it is too random for a name. */
function isValueInCode(value: string, next: string): boolean {
  if (matchFrom(VALUE_IN_CODE, value, 0)?.[0] === value && END_IN_CODE.test(next)) return true;
  return value.split(/[^\w-]/, 16).some((part) => looksRandom(part));
}

export function findParameters(text: string, kind: TextKind, names: Names, spans: Span[]): void {
  const isCode = isCodeKind(kind);
  let readUntil = 0;
  for (const { index, 1: lead = '', 2: name = '' } of matchesOf(PARAMETER, text)) {
    if (index < readUntil || (isCode && /[;\s]/.test(lead) && !/sessionid/i.test(name))) continue;
    const isSecret = names.testFor(name, true);
    const start = index + 1;
    if (!isSecret || (kind !== 'form' && text[start] === "'")) continue;
    const end = endOfParameter(text, start, kind);
    if (end === start) continue;
    const value = text.slice(start, end);
    if (isSecret(value) && (!isCode || isValueInCode(value, text.charAt(end)))) spans.push({ start, end });
    // A short value that is no secret may be a URL that holds one.
    if (end - start > 256) readUntil = end;
  }
}

/** The inside of the string that opens at `at`. One in double quotes may be cut by the end of the text. */
function stringAt(text: string, at: number): Span & { isWhole: boolean } {
  if (text.startsWith('"""', at)) {
    const end = text.indexOf('"""', at + 3);
    return { start: at + 3, end: end < 0 ? text.length : end, isWhole: end >= 0 };
  }
  const quote = text[at];
  let end = at + 1;
  while (end < text.length && text[end] !== quote && text[end] !== '"' && text[end] !== '\n') {
    end += text[end] === '\\' ? 2 : 1;
  }
  const isWhole = text[end] === quote || (end >= text.length && quote === '"');
  return { start: at + 1, end: Math.min(end, text.length), isWhole };
}

/** A string, a number, or the strings of an array. */
function valuesAt(text: string, at: number): (Span & { isWhole: boolean })[] {
  if (/["'`]/.test(text.charAt(at))) return [stringAt(text, at)];
  const number = matchFrom(NUMBER, text, at);
  if (number) return [{ start: at, end: at + number[0].length, isNumber: true, isWhole: true }];
  const items = [];
  for (let lead = matchFrom(BEFORE_ITEM, text, at); lead; ) {
    const item = stringAt(text, lead.index + lead[0].length);
    items.push(item);
    lead = matchFrom(BEFORE_ITEM, text, item.end + 1);
  }
  return items;
}

export function findFields(text: string, kind: TextKind, names: Names, spans: Span[]): void {
  let readUntil = 0;
  const take = (match: RegExpExecArray, name: string, isJsonKey: boolean): void => {
    const isSecret = match.index >= readUntil && names.testFor(name);
    if (!isSecret) return;
    const isCode = kind === 'script' || (kind === 'page' && !isJsonKey);
    for (const { start, end, isNumber, isWhole } of valuesAt(text, match.index + match[0].length)) {
      readUntil = end;
      const written = text.slice(start, end);
      const value = written.replace(SCHEME, '');
      if (!isWhole || value === '' || !isSecret(value) || (isCode && !isSecretInCode(value))) continue;
      if (!isJsonKey && BETWEEN_STRINGS.test(written) && !GRAPHQL.test(text)) continue;
      spans.push({ start: end - value.length, end, isNumber });
    }
  };
  for (const match of matchesOf(FIELD, text)) {
    const [, quoted, quote, bare] = match;
    // `shown ? "password" : "text"` is no field.
    const before = quoted && text.slice(Math.max(0, match.index - quoted.length - 5), match.index - quoted.length);
    take(match, quoted ?? bare ?? '', quote === '"' && !before?.includes('?'));
  }
  for (const pattern of [NAME_THEN_VALUE, KIND_THEN_VALUE]) {
    readUntil = 0;
    for (const match of matchesOf(pattern, text)) take(match, match[1] as string, true);
  }
  for (const match of matchesOf(PAIR, text)) {
    const isSecret = names.testFor(match[2] as string);
    const string = isSecret && stringAt(text, match.index + match[0].length);
    if (!string?.isWhole) continue;
    // The second of two strings may be just another name.
    const value = text.slice(string.start, string.end).replace(SCHEME, '');
    if (looksRandom(value, 12) && isSecret?.(value)) spans.push({ start: string.end - value.length, end: string.end });
  }
}

/** `name: value` on a line of its own, as in YAML, in STOMP, and in headers that a body quotes. */
export function findLines(text: string, names: Names, spans: Span[]): void {
  for (const match of matchesOf(LINE, text)) {
    const [line, name = '', written = ''] = match;
    const value = written.replace(SCHEME, '');
    // GraphQL has `token: String!` and `token: accessToken`.
    const isWord = line[1] === ' ' && /^[A-Za-z_]+\b[!,;]?(?:$|[ ({.[])/.test(written) && !SCHEME.test(written);
    if (value !== '' && (!isWord || looksRandom(value)) && names.testFor(name)?.(value))
      spans.push(spanAtEnd(match, value));
  }
}
