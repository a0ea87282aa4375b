// The folder format of recordings and overrides. An entry is one small JSON file, with its bodies as files beside it.

import fs from 'node:fs';
import path from 'node:path';
import { jsonMistake } from '../../formats/json.ts';
import { createAtomic, draftIn } from '../../home/atomic.ts';
import { headerBytes } from '../../http/header-map.ts';
import { pairsOf, type RawHeaders } from '../../http/headers.ts';
import { codeOf, UserError } from '../../text/errors.ts';
import { printable } from '../../text/printable.ts';
import { reasonOf } from '../../text/reason.ts';
import { decodeSavedText } from '../../text/saved-text.ts';
import { extensionFor, isEntryName } from './names.ts';

export { entryName } from './names.ts';

/** It goes up when an older reader would misread a folder. */
const FORMAT = 1;
export const FORMAT_FILE = 'format.json';
export const ENTRY_SUFFIX = '.entry.json';
export const SIDES = ['request', 'response'] as const;

export interface EntryPart {
  headers: RawHeaders;
  trailers?: RawHeaders;
  /** The bytes to write, decompressed. */
  body?: Buffer;
  /** The full path of a file that holds the body. Without `body`, writing keeps that file, or moves a draft in. */
  bodyFile?: string;
  bodySize?: number;
  /** Of a large body. */
  sha256?: string;
}

/** Other fields are kept as they are. */
export interface Entry {
  request: EntryPart & { method: string; url: string };
  response: EntryPart & { status: number; statusText?: string };
  [field: string]: unknown;
}

export function entryFile(folder: string, name: string): string {
  if (!isEntryName(name)) throw new UserError(`"${printable(name)}" is not the name of an entry.`);
  return path.join(folder, name + ENTRY_SUFFIX);
}

/** Undefined where there is no such file. */
function readJsonFile(file: string): Record<string, unknown> | undefined {
  let text: string | undefined;
  try {
    text = decodeSavedText(fs.readFileSync(file));
    return Object(JSON.parse(text));
  } catch (error) {
    if (codeOf(error) === 'ENOENT') return undefined;
    const mistake = text === undefined ? undefined : jsonMistake(text);
    if (!mistake) throw new UserError(`Cannot read ${file}: ${reasonOf(error)}.`);
    const place = `${file}:${mistake.place.line}:${mistake.place.column}`;
    throw new UserError(`${place} is not valid JSON: ${mistake.reason}. Fix that place, or delete the file.`);
  }
}

/** Makes a folder for entries, unless it is one already. */
export function makeFolder(folder: string): void {
  if (fs.existsSync(path.join(folder, FORMAT_FILE))) return;
  fs.mkdirSync(folder, { recursive: true });
  // Git must not change the line ends of bodies. A folder that holds other files keeps its own rules.
  if (fs.readdirSync(folder).length === 0) {
    createAtomic(path.join(folder, '.gitattributes'), '* -text\n');
    createAtomic(path.join(folder, '.gitignore'), '.*.tmp\n.*.lock\n');
  }
  createAtomic(path.join(folder, FORMAT_FILE), `{ "format": ${FORMAT} }\n`);
}

/** The names of a folder's entries, sorted. Throws a UserError for a folder in a later format. */
export function listEntries(folder: string): string[] {
  if (!fs.existsSync(folder)) return [];
  const { format = FORMAT } = readJsonFile(path.join(folder, FORMAT_FILE)) ?? {};
  if (!(Number(format) <= FORMAT)) {
    const stated = printable(JSON.stringify(format));
    throw new UserError(`${folder} is in format ${stated}, and this Mumpsimus reads up to ${FORMAT}. Upgrade it.`);
  }
  // The folder may come from a stranger, so no link is followed.
  const within = (place: string): fs.Dirent[] => fs.readdirSync(place, { withFileTypes: true });
  const found = within(folder);
  const stray = found.find(({ name }) => name.endsWith(ENTRY_SUFFIX) && !name.startsWith('.'));
  if (stray)
    throw new UserError(`Move ${path.join(folder, printable(stray.name))} into a folder named after its host.`);
  const hosts = found.filter((host) => host.isDirectory());
  const names = hosts.flatMap((host) =>
    within(path.join(folder, host.name))
      .filter((file) => file.isFile() && file.name.endsWith(ENTRY_SUFFIX))
      .map((file) => `${host.name}/${file.name.slice(0, -ENTRY_SUFFIX.length)}`),
  );
  return names.filter(isEntryName).sort();
}

function refuse(file: string, field: string, wanted: string): never {
  throw new UserError(`${file}: ${field} must be ${wanted}.`);
}

function fieldsOf(lines: unknown, file: string, field: string): RawHeaders {
  const fields: RawHeaders = [];
  for (const line of Array.isArray(lines) ? lines : [undefined]) {
    const colon = typeof line === 'string' ? line.indexOf(':') : -1;
    if (colon < 1) refuse(file, field, 'a list such as ["Content-Type: text/plain"]');
    // A person may have typed any character.
    fields.push(line.slice(0, colon), headerBytes(line.slice(colon + 1).replace(/^[ \t]+/, '')));
  }
  return fields;
}

/** Turns a stored request or response into an `EntryPart`, in place. */
function readPart(part: Record<string, unknown>, file: string, side: string): void {
  const { headers = [], trailers, body } = part;
  part.headers = fieldsOf(headers, file, `${side}.headers`);
  if (trailers !== undefined) part.trailers = fieldsOf(trailers, file, `${side}.trailers`);
  part.body = part.bodyFile = part.bodySize = undefined;
  if (body === undefined) return;
  const bodyFile = typeof body === 'string' && /^[^/\\:\0]{1,255}$/.test(body) && path.dirname(file) + path.sep + body;
  const stats = bodyFile ? fs.lstatSync(bodyFile, { throwIfNoEntry: false }) : undefined;
  const wanted = 'the name of a file beside it';
  if (!stats?.isFile()) refuse(file, `${side}.body`, `${wanted}, and ${printable(JSON.stringify(body))} is none`);
  part.bodyFile = bodyFile;
  part.bodySize = stats.size;
}

/** Undefined where there is no such entry. Throws a UserError that names the file and the fault in it. */
export function readEntry(folder: string, name: string): Entry | undefined {
  const file = entryFile(folder, name);
  const entry = readJsonFile(file);
  if (!entry) return undefined;
  const { method, url } = Object(entry.request);
  const { status, statusText = '' } = Object(entry.response);
  if (typeof method !== 'string') refuse(file, 'request.method', 'a method, such as "GET"');
  if (typeof url !== 'string' || !URL.canParse(url)) refuse(file, 'request.url', 'a whole URL');
  if (!Number.isInteger(status) || status < 100 || status > 999) refuse(file, 'response.status', 'an HTTP status');
  if (typeof statusText !== 'string') refuse(file, 'response.statusText', 'text');
  for (const side of SIDES) readPart(entry[side] as Record<string, unknown>, file, side);
  return entry as Entry;
}

/** An entry's own body files. One that a person has named otherwise may serve other entries too. */
function bodyFilesOf(folder: string, name: string): string[] {
  try {
    const entry = readEntry(folder, name);
    const files = SIDES.flatMap((side) => entry?.[side].bodyFile ?? []);
    return files.filter((file) => file.startsWith(path.join(folder, `${name}.`)));
  } catch {
    return [];
  }
}

/** Adds or replaces an entry. After a kill it is the old one, the new one or absent, and never a mixture. */
export function writeEntry(folder: string, name: string, entry: Entry, mode = 0o666): void {
  const file = entryFile(folder, name);
  makeFolder(folder);
  fs.mkdirSync(path.dirname(file), { recursive: true });
  if (fs.lstatSync(path.dirname(file)).isSymbolicLink()) throw new Error(`${path.dirname(file)} is a link`);
  const obsolete = new Set(bodyFilesOf(folder, name));
  const moves: [draft: string, file: string][] = [];
  const stage = (data: string | Buffer, target: string): void => {
    const draft = draftIn(folder);
    moves.push([draft, target]);
    fs.writeFileSync(draft, data, { mode, flag: 'wx' });
  };
  const linesOf = (fields: RawHeaders): string[] => pairsOf(fields).map((pair) => pair.join(': '));
  try {
    const [request, response] = SIDES.map((side) => {
      const { headers, trailers, body, bodyFile, bodySize: _size, ...rest } = entry[side];
      const own = path.join(folder, `${name}.${side === 'request' ? 'request.' : ''}${extensionFor(headers)}`);
      const isDraft = !body && bodyFile?.endsWith('.tmp');
      if (isDraft) moves.push([bodyFile as string, own]);
      else if (body?.length && !(obsolete.has(own) && fs.readFileSync(own).equals(body))) stage(body, own);
      const target = isDraft || body?.length ? own : body ? undefined : bodyFile;
      if (target) obsolete.delete(target);
      const fields = { headers: linesOf(headers), trailers: trailers && linesOf(trailers) };
      return { ...rest, ...fields, body: target && path.basename(target) };
    });
    stage(`${JSON.stringify({ ...entry, request, response }, null, 2)}\n`, file);
    // A new body must never stand under the old head.
    if (moves.length > 1) fs.rmSync(file, { force: true });
    for (const [draft, target] of moves) fs.renameSync(draft, target);
  } catch (error) {
    for (const [draft] of moves) fs.rmSync(draft, { force: true });
    throw error;
  }
  for (const old of obsolete) fs.rmSync(old, { force: true });
}

/** Says whether there was such an entry. */
export function removeEntry(folder: string, name: string): boolean {
  const file = entryFile(folder, name);
  if (!fs.existsSync(file)) return false;
  for (const each of [file, ...bodyFilesOf(folder, name)]) fs.rmSync(each, { force: true });
  return true;
}
