import { isUtf8 } from 'node:buffer';
import { UserError } from '../../text/errors.ts';
import { jsonMistake } from '../../text/json-mistake.ts';
import { printable } from '../../text/printable.ts';
import { decodeTextFile } from '../../text/saved-text.ts';
import { formatSize } from '../../text/units.ts';
import { ENTRY_START, HAR_END, isRecording, MAX_HAR_SIZE } from '../format.ts';

export function refuseIfTooLarge(size: number, name: string): void {
  if (size <= MAX_HAR_SIZE) return;
  throw new UserError(
    `${name} is larger than ${formatSize(MAX_HAR_SIZE)}, the limit for a HAR file. Export fewer exchanges, or split it.`,
  );
}

function syntaxError(text: string, name: string, error: unknown): UserError {
  const { reason, place: at } = jsonMistake(text, error);
  const place = at ? `${name}:${at.line}:${at.column}` : name;
  const isCut = at !== undefined && at.position >= text.trimEnd().length;
  const fault = isCut ? 'the file ends too early' : printable(reason);
  return new UserError(`${place} is not valid JSON: ${fault}. Fix that place, or export the HAR file again.`);
}

/**
 * A kill in the middle of a write leaves a part of the last entry, over a part of the closing brackets. Only a
 * recording is salvaged: an export that is cut has lost an unknown number of exchanges, and its reader should know.
 */
function salvage(bytes: Buffer): unknown {
  // Half a character at the end must not make the whole file look like another charset.
  const text = bytes.toString();
  if (!isRecording(text) || text.trimEnd().endsWith(HAR_END.trimEnd())) return undefined;
  const lastEntry = text.lastIndexOf(ENTRY_START);
  const lineEnd = text.indexOf('\n', lastEntry + 1);
  for (const end of [lineEnd < 0 ? text.length : lineEnd, lastEntry]) {
    const start = text.slice(0, Math.max(0, end));
    try {
      return JSON.parse(start.slice(0, -8) + start.slice(-8).replace(/,[\]}]*\r?$/, '') + HAR_END);
    } catch {
      // The last entry is the one that was cut.
    }
  }
  return undefined;
}

/** HAR is UTF-8, so a file that is neither that nor UTF-16 needs a guess, and one stray byte must not spoil it all. */
function decode(bytes: Buffer): { text: string; guess?: string } {
  if (isUtf8(bytes) || bytes.subarray(0, 4).includes(0)) return { text: decodeTextFile(bytes) };
  const text = bytes.toString().replace(/^\ufeff/, '');
  let balance = 0;
  for (const [char] of text.matchAll(/[\u0080-\uffff]/g)) balance += char === '\ufffd' ? -1 : 1;
  return balance > 0
    ? { text, guess: 'UTF-8 with stray bytes' }
    : { text: decodeTextFile(bytes), guess: 'Windows-1252' };
}

/** The JSON of a HAR file, however it was saved, and its charset where that had to be guessed. */
export function parseHarFile(bytes: Buffer, name: string): { json: unknown; guess?: string } {
  if (bytes.toString('hex', 0, 2) === '1f8b') {
    throw new UserError(`${name} is compressed. Unpack it, and open the HAR file inside.`);
  }
  const { text, guess } = decode(bytes);
  if (text.trim() === '') throw new UserError(`${name} is empty. Export the HAR file again.`);
  try {
    return { json: JSON.parse(text), guess };
  } catch (error) {
    const salvaged = salvage(bytes);
    if (salvaged === undefined) throw syntaxError(text, name, error);
    return { json: salvaged };
  }
}
