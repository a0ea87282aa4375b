import { isUtf8 } from 'node:buffer';
import fs from 'node:fs';
import { createRequire } from 'node:module';
import { placeOf } from './json-mistake.ts';

const require = createRequire(import.meta.url);

const SAMPLE_SIZE = 1024;

/** Source code and JSON are mostly ASCII, so in UTF-16 every other byte is zero, and otherwise none is. */
function utf16Order(bytes: Buffer): 'le' | 'be' | undefined {
  if (bytes[0] === 0xff && bytes[1] === 0xfe) return 'le';
  if (bytes[0] === 0xfe && bytes[1] === 0xff) return 'be';
  const pairs = Math.min(bytes.length, SAMPLE_SIZE) >> 1;
  let even = 0;
  let odd = 0;
  for (let pair = 0; pair < pairs; pair++) {
    if (bytes[2 * pair] === 0) even++;
    if (bytes[2 * pair + 1] === 0) odd++;
  }
  if (Math.abs(odd - even) * 8 <= pairs) return undefined;
  return odd > even ? 'le' : 'be';
}

/** One character of UTF-8 beyond ASCII (RFC 3629, section 4), or else one byte that is part of none. */
const BEYOND_ASCII =
  /((?:[\xc2-\xdf]|\xe0[\xa0-\xbf]|[\xe1-\xec\xee\xef][\x80-\xbf]|\xed[\x80-\x9f]|(?:\xf0[\x90-\xbf]|[\xf1-\xf3][\x80-\xbf]|\xf4[\x80-\x8f])[\x80-\xbf])[\x80-\xbf])|[\x80-\xff]/g;

/** A file's text, with a warning for the user where its encoding had to be guessed. */
export interface SavedText {
  text: string;
  guess?: { line: number; message: string };
}

function windows1252(bytes: Buffer): string {
  // Some Node versions' TextDecoder reads Windows-1252 as Latin-1, and so loses the euro sign and curly quotes.
  const legacy: typeof import('@exodus/bytes/single-byte.js') = require('@exodus/bytes/single-byte.js');
  return legacy.windows1252toString(bytes);
}

/** For bytes that are not valid UTF-8: either UTF-8 with some stray bytes, or Windows-1252 throughout. */
function guessAt(bytes: Buffer): SavedText {
  const raw = bytes.toString('latin1');
  const legacy = windows1252(bytes);
  let characters = 0;
  let strays = 0;
  let first = 0;
  for (const match of raw.matchAll(BEYOND_ASCII)) {
    if (match[1]) characters++;
    else if (strays++ === 0) first = match.index;
  }
  // Windows-1252 text forms a UTF-8 character only by rare chance, as `ß“` does.
  const isMostlyUtf8 = raw.startsWith('\xef\xbb\xbf') || characters * 4 >= strays;
  const decodeOne = (found: string, isCharacter: string | undefined, at: number): string =>
    isCharacter ? bytes.toString('utf8', at, at + found.length) : legacy.charAt(at);
  const byte = `the byte 0x${bytes.toString('hex', first, first + 1).toUpperCase()} is not UTF-8`;
  const reading = isMostlyUtf8 ? 'it was read' : 'the file was read as Windows-1252, and the byte';
  const message = `${byte}, so ${reading} as "${legacy.charAt(first)}". Check that, and save the file as UTF-8`;
  return {
    text: isMostlyUtf8 ? raw.replace(BEYOND_ASCII, decodeOne) : legacy,
    guess: { line: placeOf(raw, first).line, message },
  };
}

function decode(bytes: Buffer): SavedText {
  const order = utf16Order(bytes);
  if (!order) return isUtf8(bytes) ? { text: bytes.toString() } : guessAt(bytes);
  const units = bytes.subarray(0, bytes.length - (bytes.length % 2));
  return { text: (order === 'le' ? units : Buffer.from(units).swap16()).toString('utf16le') };
}

/** Reads a file that a person saved: UTF-8 or UTF-16, with or without a BOM, or else Windows-1252. */
export function decodeSavedText(bytes: Buffer): SavedText {
  const { text, guess } = decode(bytes);
  return { text: text.replace(/^\uFEFF+/, ''), guess };
}

/** The same, for a file in which only ASCII matters. */
export function decodeTextFile(bytes: Buffer): string {
  return decodeSavedText(bytes).text;
}

export function readTextFile(file: string): string {
  return decodeTextFile(fs.readFileSync(file));
}
