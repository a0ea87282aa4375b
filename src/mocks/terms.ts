// A request as a list of terms, which is the same for requests that differ only in spelling. Bytes are read as UTF-8
// only where they are that, since decoding them all would make those of other charsets alike.
import { tagsOf } from '../formats/html.ts';
import { type JsonNode, memberOf, readJson } from '../formats/json.ts';
import { boundaryOf, partsOf } from '../formats/multipart.ts';
import { headerValue } from '../http/headers.ts';
import { MASK } from '../mask/marks.ts';
import { headerText } from '../text/bytes.ts';
import { decompressedBody } from '../traffic/body.ts';
import type { RecordedRequest } from '../traffic/record.ts';

/** One value of a request. */
export interface Term {
  /** Where it stands, such as `?page` or `.items[0].id`. */
  place: string;
  value: string;
  /** The names on the way to it, outermost first. Ignoring any of them leaves the term out of the match. */
  names: readonly string[];
  /** A protocol has the client make it up each time, so it never counts. */
  isMadeUp?: boolean;
}

/** Sets the numbers and keywords of JSON apart from its strings. */
export const BARE = '\0';
/** JSON that nests deeper is compared as it is written. */
const MAX_DEPTH = 64;
/** Of an upload that is not whole this much is compared, which the record of a live one has too. */
const MAX_BEGINNING = 1024 * 1024;
/** U+FFFD in UTF-8, which a program wrote in place of bytes that it could not decode. */
const LOST_BYTES = /(?:\xef\xbf\xbd)+/g;

const compare = (a = '', b = ''): number => Number(a > b) - Number(a < b);
const unnamed = (place: string, value: string): Term => ({ place, value, names: [] });

/** Sorts keys, and keeps numbers as they are spelled. */
function jsonTerms(text: string, place: string, names: readonly string[]): Term[] | undefined {
  // Socket.IO writes a packet's type before its JSON.
  const [lead, type] = /^\s{0,16}(\d{0,16})(?=[{[])/.exec(text) ?? [];
  const json = text.slice(lead?.length);
  const root = lead === undefined ? undefined : readJson(json);
  if (!root) return undefined;
  const terms = type ? [unnamed(place, type)] : [];
  const add = (node: JsonNode, place: string, names: readonly string[], depth: number): void => {
    if (node.members.length === 0 || depth > MAX_DEPTH) {
      const written = node.members.length > 0 ? json.slice(node.start, node.end) : node.text;
      // An empty object has no term, so that it equals one whose members are all ignored.
      if (node.type === 'object' && !written) return;
      terms.push({ place, names, value: node.type === 'string' ? written : BARE + (written || '[]') });
    } else if (node.type === 'array') {
      for (const [index, item] of node.members.entries()) add(item, `${place}[${index}]`, names, depth + 1);
    } else {
      const callId = depth < 2 && memberOf(node, 'jsonrpc') && memberOf(node, 'id');
      for (const member of node.members.toSorted((a, b) => compare(a.key, b.key))) {
        const count = terms.length;
        add(member, `${place}.${member.key}`, [...names, member.key as string], depth + 1);
        if (member === callId) for (const term of terms.slice(count)) term.isMadeUp = true;
      }
    }
  };
  add(root, place, names, 0);
  return terms;
}

/** The order of attributes and the space between elements do not count. A name counts with or without its prefix. */
function xmlTerms(text: string): Term[] | undefined {
  if (!/^\s{0,16}<[a-z?]/i.test(text)) return undefined;
  const terms: Term[] = [];
  const open: Term[] = [];
  const named = (start: number, { length }: string): string[] => {
    const name = text.slice(start, start + length);
    return [...(open.at(-1)?.names.slice(-MAX_DEPTH) ?? []), name, name.slice(name.indexOf(':') + 1)];
  };
  let at = 0;
  const addText = (end: number): void => {
    const value = text.slice(at, end).replace(/^\s*<\?xml[^>]*>/, '');
    if (value.trim() !== '') terms.push({ ...(open.at(-1) ?? unnamed('the body', '')), value });
  };
  for (const { name, attributes, start, end } of tagsOf(text, { xml: true })) {
    addText(start);
    at = end;
    if (!name.startsWith('/')) {
      const names = named(start + 1, name);
      const element = { place: `<${names.at(-2)}>`, names, value: '' };
      terms.push({ ...element, place: `${element.place} at depth ${open.length}` });
      open.push(element);
      for (const attribute of attributes.toSorted((a, b) => compare(a.name, b.name))) {
        const own = named(attribute.start, attribute.name);
        terms.push({ place: `${element.place} ${own.at(-2)}`, names: own, value: attribute.value });
      }
    }
    if (name.startsWith('/') || text[end - 2] === '/') open.pop();
  }
  addText(text.length);
  return terms;
}

/** A field may hold JSON, as GraphQL's `variables` does. Forms spell a nested key as `filter[time]`. */
function fieldTerms(place: string, name: string, bytes: string): Term[] {
  const names = name.endsWith(']') ? [name, name.slice(name.lastIndexOf('[') + 1, -1)] : [name];
  const value = headerText(bytes);
  return jsonTerms(value, place, names) ?? [{ place, value, names }];
}

function parameterTerms(query: string, lead: string): Term[] {
  const asBytes = query.replace(/%([89a-f][0-9a-f])/gi, (_, hex) => String.fromCharCode(Number.parseInt(hex, 16)));
  const parameters = new URLSearchParams(asBytes);
  parameters.sort();
  const isOAuth = parameters.has('response_type') || parameters.has('code');
  return [...parameters].flatMap(([name, value]) => {
    const terms = fieldTerms(lead + headerText(name), headerText(name), value);
    // Libraries number their JSONP callbacks, as in `jQuery371_1700`.
    const isCallback = /^(?:jsonp?)?callback$|^jsonp$/i.test(name) && /^(?=.*\d)[a-z_$][\w$.]{0,99}$/i.test(value);
    return isCallback || (isOAuth && name === 'state') ? terms.map((term) => ({ ...term, isMadeUp: true })) : terms;
  });
}

/** `path` is the URL without its query. A default port, escaping and the order of different parameters do not count. */
export function urlTerms(method: string, url: string): { path: string; terms: Term[] } {
  const verb = unnamed('method', method.toUpperCase());
  const parsed = URL.parse(url.replace(/^ws/i, 'http'));
  if (!parsed) return { path: url, terms: [verb, unnamed('URL', url)] };
  const pathname = parsed.pathname.replace(/%[0-9a-f]{2}|[[\]|^]/gi, (part) =>
    part.length > 1 ? part.toUpperCase() : encodeURIComponent(part),
  );
  const origin = `${parsed.protocol}//${parsed.host}`;
  const steps = pathname.split('/').map((step, index) => unnamed(`/${index}`, index === 0 ? origin : step));
  return { path: origin + pathname, terms: [verb, ...steps, ...parameterTerms(parsed.search, '?')] };
}

function multipartTerms(text: string, boundary: string, isPartial: boolean): Term[] {
  return [...partsOf(text, boundary)].flatMap(({ name: written, fileName, start, end, isCut }) => {
    const [name, content] = [headerText(written), text.slice(start, end)];
    if (fileName === undefined && !(isPartial && isCut)) return fieldTerms(name, name, content);
    // The cut may have fallen within the boundary that follows.
    const kept = isCut ? content.slice(0, -(boundary.length + 4)) + MASK : content.replace(LOST_BYTES, MASK) || MASK;
    const term = { place: name, value: isPartial ? kept : content, names: [name] };
    if (fileName === undefined) return [term];
    return [{ ...term, place: `${name}'s file name`, value: fileName || (isPartial ? MASK : '') }, term];
  });
}

/** A body as one term. `text` has one character for each byte, here and below. */
export const rawTerms = (text: string): Term[] => [unnamed('the body', text)];

/** A multipart boundary, and the layout of JSON, XML or a form, do not count. */
export function bodyTerms(text: string, contentType = ''): Term[] {
  const boundary = boundaryOf(contentType);
  if (boundary && text.includes(`--${boundary}\r\n`)) return multipartTerms(text, boundary, false);
  const isForm = text !== '' && /x-www-form-urlencoded/i.test(contentType);
  const decoded = headerText(text);
  return jsonTerms(decoded, '', []) ?? xmlTerms(decoded) ?? (isForm ? parameterTerms(text, '') : rawTerms(text));
}

/** Those of a recorded body. Where it is not whole a mask stands for what is missing, and with `isOpen` more may follow. */
export function recordedTerms(request: RecordedRequest): { terms: Term[]; isOpen?: boolean } {
  const text = decompressedBody(request).bytes.toString(
    'latin1',
    0,
    request.body.truncated ? MAX_BEGINNING : undefined,
  );
  const contentType = headerValue(request.headers, 'content-type');
  if (!request.body.truncated) return { terms: bodyTerms(text, contentType) };
  const boundary = boundaryOf(contentType);
  if (!boundary) return { terms: rawTerms(text.replace(LOST_BYTES, MASK) + MASK) };
  return { terms: multipartTerms(text, boundary, true), isOpen: !text.includes(`--${boundary}--`) };
}

export function requestTerms(request: RecordedRequest): Term[] {
  return [...urlTerms(request.method, request.url).terms, ...recordedTerms(request).terms];
}
