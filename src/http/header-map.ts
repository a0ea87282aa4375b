// Between a raw header list and the object that scripts edit.
import { UserError } from '../text/errors.ts';
import type { HeaderMap, RawHeaders } from './headers.ts';
import { TOKEN } from './http1/head.ts';

type HeaderValue = HeaderMap[string];

const PLAIN_VALUE = /^(?! )[ -~]*$(?<! )/;

export function ownValue(map: HeaderMap, lowerName: string): HeaderValue {
  return Object.hasOwn(map, lowerName) ? map[lowerName] : undefined;
}

/** As `node:http` does it: Set-Cookie is a list, cookies are joined by semicolons, and other repeats by commas. */
export function mapOf(headers: RawHeaders): HeaderMap {
  const map: HeaderMap = {};
  for (let i = 0; i < headers.length; i += 2) {
    const [name, value] = [(headers[i] as string).toLowerCase(), headers[i + 1] as string];
    const before = ownValue(map, name);
    if (Array.isArray(before)) before.push(value);
    else if (name === 'set-cookie') map[name] = [value];
    else map[name] = before === undefined ? value : `${before}${name === 'cookie' ? ';' : ','} ${value}`;
  }
  return map;
}

/** A copy that later edits to the map, or to its lists, do not reach. */
export function copyOf(map: HeaderMap): HeaderMap {
  const copy = { ...map };
  for (const name in copy) {
    const value = copy[name];
    if (Array.isArray(value)) copy[name] = [...value];
  }
  return copy;
}

export function isSame(a: HeaderValue, b: HeaderValue): boolean {
  if (!Array.isArray(a) || !Array.isArray(b)) return a === b;
  return a.length === b.length && a.every((each, i) => each === b[i]);
}

/** A value as the bytes to send. Text past latin1 goes as UTF-8; what would end the header's line is refused. */
export function wireValue(name: string, value: unknown): string {
  if (!TOKEN.test(name)) throw new UserError(`${JSON.stringify(name)} is not a valid header name`);
  const text = String(value);
  if (PLAIN_VALUE.test(text)) return text;
  // biome-ignore lint/suspicious/noControlCharactersInRegex: these are what it looks for
  if (/[\x00-\x08\x0a-\x1f\x7f]/.test(text))
    throw new UserError(`The value of ${name} holds a line break or another control character`);
  return (/[\u0100-\uffff]/.test(text) ? Buffer.from(text).toString('latin1') : text).replace(
    /^[ \t]+|(?<![ \t])[ \t]+$/g,
    '',
  );
}

/**
 * Finds the names whose values differ from `before`, and checks the new values. A name that was added in another
 * case replaces its lower-case twin, and `spellings` remembers how it was written.
 */
export function takeEdits(map: HeaderMap, before: HeaderMap, spellings: Map<string, string>): string[] {
  const edited: string[] = [];
  for (const key of Object.keys(map)) {
    const value = map[key];
    if (isSame(value, ownValue(before, key))) continue;
    const name = key.toLowerCase();
    if (name !== key || value === null || value === undefined) delete map[key];
    if (name !== key) spellings.set(name, key);
    if (value === null || value === undefined) {
      delete map[name];
      continue;
    }
    for (const each of [value].flat()) wireValue(name, each);
    map[name] = value;
    if (!edited.includes(name)) edited.push(name);
  }
  for (const name in before) if (!Object.hasOwn(map, name) && !edited.includes(name)) edited.push(name);
  return edited;
}

/** The raw list for an edited map. Fields that were not edited keep their case, order and repeats. */
export function applyHeaderEdits(raw: RawHeaders, map: HeaderMap, spellings: ReadonlyMap<string, string>): RawHeaders {
  const original = mapOf(raw);
  const written = new Set<string>();
  const result: RawHeaders = [];
  const write = (spelling: string, name: string): void => {
    const value = ownValue(map, name);
    if (value === undefined || written.has(name)) return;
    for (const each of Array.isArray(value) ? value : [value]) result.push(spelling, wireValue(name, each));
    written.add(name);
  };
  for (let i = 0; i < raw.length; i += 2) {
    const spelling = raw[i] as string;
    const name = spelling.toLowerCase();
    if (isSame(ownValue(original, name), ownValue(map, name))) result.push(spelling, raw[i + 1] as string);
    else write(spelling, name);
  }
  for (const name in map) if (!Object.hasOwn(original, name)) write(spellings.get(name) ?? name, name);
  return result;
}

/** A raw list with these headers set, or removed where the value is null. */
export function withValues(raw: RawHeaders, values: Record<string, HeaderValue | null> = {}): RawHeaders {
  const map = mapOf(raw);
  const spellings = new Map<string, string>();
  for (const [name, value] of Object.entries(values)) {
    spellings.set(name.toLowerCase(), name);
    if (value !== undefined) map[name.toLowerCase()] = value ?? undefined;
  }
  return applyHeaderEdits(raw, map, spellings);
}
