import { isUtf8 } from 'node:buffer';
import fs from 'node:fs';
import { createRequire } from 'node:module';

const require = createRequire(import.meta.url);

const SAMPLE_SIZE = 1024;

/** Source code and JSON are mostly ASCII, so in UTF-16 every other byte is zero, and otherwise none is. */
function utf16Order(bytes: Buffer): 'le' | 'be' | undefined {
  if (bytes[0] === 0xff && bytes[1] === 0xfe) return 'le';
  if (bytes[0] === 0xfe && bytes[1] === 0xff) return 'be';
  const pairs = Math.min(bytes.length, SAMPLE_SIZE) >> 1;
  let [even, odd] = [0, 0];
  for (let pair = 0; pair < pairs; pair++) {
    if (bytes[2 * pair] === 0) even++;
    if (bytes[2 * pair + 1] === 0) odd++;
  }
  if (Math.abs(odd - even) * 8 <= pairs) return undefined;
  return odd > even ? 'le' : 'be';
}

function decode(bytes: Buffer): string {
  const order = utf16Order(bytes);
  if (order) {
    const units = bytes.subarray(0, bytes.length - (bytes.length % 2));
    return (order === 'le' ? units : Buffer.from(units).swap16()).toString('utf16le');
  }
  if (isUtf8(bytes) || bytes.toString('hex', 0, 3) === 'efbbbf') return bytes.toString();
  // Some Node versions' TextDecoder reads Windows-1252 as Latin-1, and so loses the euro sign and curly quotes.
  const legacy: typeof import('@exodus/bytes/single-byte.js') = require('@exodus/bytes/single-byte.js');
  return legacy.windows1252toString(bytes);
}

/** The text of a file that a person saved: UTF-8 or UTF-16, with or without a BOM, or else Windows-1252. */
export function decodeTextFile(bytes: Buffer): string {
  return decode(bytes).replace(/^\uFEFF+/, '');
}

export function readTextFile(file: string): string {
  return decodeTextFile(fs.readFileSync(file));
}
