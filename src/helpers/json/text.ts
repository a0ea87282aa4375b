// JSON that keeps what JSON.parse and JSON.stringify lose: big integers, and the spelling of all that is unchanged.
import { randomUUID } from 'node:crypto';
import { applyEdits, type Edit } from '../../text/edits.ts';
import { isPlainObject } from '../shared/arguments.ts';

/** Carries a big integer through the built-in functions as a string that no sender can guess. */
const MARK = randomUUID();
const MARKED = new RegExp(`"${MARK}(-?\\d+)"`, 'g');
/** Walking a value takes a stack frame for each level. */
const MAX_DEPTH = 1000;
const SPACE = /[ \t\n\r]*/y;
const LITERAL = /[^ \t\n\r,\]}]*/y;

function skip(pattern: RegExp, text: string, at: number): number {
  pattern.lastIndex = at;
  pattern.test(text);
  return pattern.lastIndex;
}

function endOfString(text: string, start: number): number {
  let at = start + 1;
  while (text[at] !== '"') at += text[at] === '\\' ? 2 : 1;
  return at + 1;
}

function endOfValue(text: string, start: number): number {
  if (!'"[{'.includes(text[start] as string)) return skip(LITERAL, text, start);
  let [at, depth] = [start, 0];
  do {
    const char = text[at];
    if (char === '[' || char === '{') depth++;
    if (char === ']' || char === '}') depth--;
    at = char === '"' ? endOfString(text, at) : at + 1;
  } while (depth > 0);
  return at;
}

/** Turning digits into a bigint takes quadratic time, so a longer run stays the number that JSON.parse gives. */
function isBigInteger(literal: string): boolean {
  return literal.length > 15 && /^-?\d{16,1000}$/.test(literal) && !Number.isSafeInteger(Number(literal));
}

function primitiveOf(literal: string): unknown {
  if (literal[0] === '"' && !literal.includes('\\')) return literal.slice(1, -1);
  return isBigInteger(literal) ? BigInt(literal) : JSON.parse(literal);
}

function checkDepth(text: string): void {
  let depth = 0;
  for (let at = 0; at < text.length; at = text[at] === '"' ? endOfString(text, at) : at + 1) {
    if (text[at] === ']' || text[at] === '}') depth--;
    else if (text[at] === '[' || text[at] === '{') depth++;
    if (depth > MAX_DEPTH) throw new SyntaxError(`It nests more than ${MAX_DEPTH} deep`);
  }
}

/** As JSON.parse, but an integer that a number cannot hold exactly is a bigint. */
export function parseJson(text: string): unknown {
  const value: unknown = JSON.parse(text);
  checkDepth(text);
  if (!/\d{16}/.test(text)) return value;
  const marks: Edit[] = [];
  const starts = /["\d-]/g;
  for (let match = starts.exec(text); match; match = starts.exec(text)) {
    const [start, end] = [match.index, endOfValue(text, match.index)];
    const literal = text.slice(start, end);
    if (isBigInteger(literal)) marks.push({ start, end, text: `"${MARK}${literal}"` });
    starts.lastIndex = end;
  }
  if (marks.length === 0) return value;
  return JSON.parse(applyEdits(text, marks), (_, each) =>
    typeof each === 'string' && each.startsWith(MARK) ? BigInt(each.slice(MARK.length)) : each,
  );
}

/** As JSON.stringify, with bigints. */
export function stringifyJson(value: unknown): string {
  const text = JSON.stringify(value, (_, each) => (typeof each === 'bigint' ? `${MARK}${each}` : each));
  return text?.replace(MARKED, '$1') ?? 'null';
}

function isWritten(member: unknown): boolean {
  return member !== undefined && typeof member !== 'function' && typeof member !== 'symbol';
}

/** Where the keys start that a later one of the same name overrules. */
function overruledKeys(text: string): Set<number> {
  const overruled = new Set<number>();
  const open: Map<unknown, number>[] = [];
  for (let at = 0, end = 0; at < text.length; at = end) {
    end = text[at] === '"' ? endOfString(text, at) : at + 1;
    if (text[at] === '{') open.push(new Map());
    else if (text[at] === '}') open.pop();
    else if (text[at] === '"' && text[skip(SPACE, text, end)] === ':') {
      const key = primitiveOf(text.slice(at, end));
      const earlier = open.at(-1)?.get(key);
      if (earlier !== undefined) overruled.add(earlier);
      open.at(-1)?.set(key, at);
    }
  }
  return overruled;
}

/** Walks a valid JSON text beside a value, and collects the edits that make the one say the other. */
class Patcher {
  readonly edits: Edit[] = [];
  readonly #text: string;
  readonly #overruled: Set<number>;

  constructor(text: string) {
    this.#text = text;
    this.#overruled = overruledKeys(text);
  }

  /** Returns where the value that starts at `start` ends. */
  value(start: number, value: unknown): number {
    const opener = this.#text[start];
    if (opener === '[' && Array.isArray(value)) return this.#array(start, value);
    if (opener === '{' && isPlainObject(value) && typeof value.toJSON !== 'function') return this.#object(start, value);
    const end = endOfValue(this.#text, start);
    const same = opener !== '[' && opener !== '{' && primitiveOf(this.#text.slice(start, end)) === value;
    if (!same) this.edits.push({ start, end, text: stringifyJson(value) });
    return end;
  }

  /** Where the next member starts, or the closing bracket stands. */
  #next(at: number): number {
    const mark = skip(SPACE, this.#text, at);
    return this.#text[mark] === ',' ? skip(SPACE, this.#text, mark + 1) : mark;
  }

  #append(at: number, members: string[], afterOthers: boolean): void {
    if (members.length > 0) this.edits.push({ start: at, end: at, text: (afterOthers ? ',' : '') + members.join(',') });
  }

  #array(start: number, items: unknown[]): number {
    let [end, count, at] = [start + 1, 0, this.#next(start + 1)];
    for (; this.#text[at] !== ']' && count < items.length; at = this.#next(end)) end = this.value(at, items[count++]);
    const keptEnd = end;
    for (; this.#text[at] !== ']'; at = this.#next(end)) end = endOfValue(this.#text, at);
    if (end > keptEnd) this.edits.push({ start: keptEnd, end, text: '' });
    this.#append(end, Array.from(items.slice(count), stringifyJson), count > 0);
    return at + 1;
  }

  #object(start: number, members: Record<string, unknown>): number {
    const kept = new Set<string>();
    let [end, at] = [start + 1, this.#next(start + 1)];
    while (this.#text[at] !== '}') {
      const keyEnd = endOfString(this.#text, at);
      const key = primitiveOf(this.#text.slice(at, keyEnd)) as string;
      const valueStart = skip(SPACE, this.#text, skip(SPACE, this.#text, keyEnd) + 1);
      if (Object.hasOwn(members, key) && isWritten(members[key])) {
        end = this.#overruled.has(at) ? endOfValue(this.#text, valueStart) : this.value(valueStart, members[key]);
        kept.add(key);
      } else {
        // A member leaves with the comma before it, or else with the one after it.
        const valueEnd = endOfValue(this.#text, valueStart);
        const range = kept.size > 0 ? { start: end, end: valueEnd } : { start: at, end: this.#next(valueEnd) };
        this.edits.push({ ...range, text: '' });
        end = range.end;
      }
      at = this.#next(end);
    }
    const added = Object.keys(members).filter((key) => !kept.has(key) && isWritten(members[key]));
    const texts = added.map((key) => `${JSON.stringify(key)}:${stringifyJson(members[key])}`);
    this.#append(end, texts, kept.size > 0);
    return at + 1;
  }
}

/** Changes a valid JSON text to say `value`. Spacing, order, escapes and digits stay wherever the two agree. */
export function patchJson(text: string, value: unknown): string {
  const patcher = new Patcher(text);
  patcher.value(skip(SPACE, text, 0), value);
  return applyEdits(text, patcher.edits);
}
