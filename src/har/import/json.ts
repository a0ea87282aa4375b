import { jsonMistake } from '../../formats/json.ts';
import { UserError } from '../../text/errors.ts';
import { decodeSavedText, NotText } from '../../text/saved-text.ts';
import { formatSize } from '../../text/units.ts';
import { ENTRY_START, HAR_END, isRecording, MAX_HAR_SIZE } from '../format.ts';

export function refuseIfTooLarge(size: number, name: string): void {
  if (size <= MAX_HAR_SIZE) return;
  throw new UserError(
    `${name} is larger than ${formatSize(MAX_HAR_SIZE)}, the limit for a HAR file. Export fewer exchanges, or split it.`,
  );
}

/**
 * A kill in the middle of a write leaves a part of the last entry, over a part of the closing brackets. Only a
 * recording is salvaged: an export that is cut has lost an unknown number of exchanges, and its reader should know.
 */
function salvage(bytes: Buffer): unknown {
  // The cut may have left half a character.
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

export function parseHarFile(bytes: Buffer, name: string, warn?: (message: string) => void): unknown {
  if (bytes.toString('hex', 0, 2) === '1f8b') {
    throw new UserError(`${name} is compressed. Unpack it, and open the HAR file inside.`);
  }
  let text = '';
  try {
    text = decodeSavedText(bytes);
    return JSON.parse(text);
  } catch (error) {
    const salvaged = salvage(bytes);
    if (salvaged !== undefined) {
      warn?.(`${name} is torn: it ends within a write, so its last exchange may be missing.`);
      return salvaged;
    }
    if (error instanceof NotText) throw new UserError(`Cannot read ${name}:${error.line}: ${error.message}.`);
  }
  if (text.trim() === '') throw new UserError(`${name} is empty. Export the HAR file again.`);
  const mistake = jsonMistake(text);
  const place = mistake ? `${name}:${mistake.place.line}:${mistake.place.column}` : name;
  throw new UserError(`${place} is not valid JSON: ${mistake?.reason}. Fix that place, or export the HAR file again.`);
}
