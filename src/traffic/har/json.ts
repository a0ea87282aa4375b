import { createRequire } from 'node:module';
import { asError, UserError } from '../../errors.ts';
import { decodeTextFile } from '../../home/text.ts';
import { formatSize, printable } from '../../http/text.ts';
import { HAR_END, HAR_START, MAX_HAR_SIZE } from './format.ts';

/** The second parser is slow and hungry, so a larger file gets only V8's own message, which quotes the place. */
const MAX_REPARSED = 16 * 1024 * 1024;
const POSITION = /^(.*?)(?: in JSON)? at position (\d+)/s;

export function refuseIfTooLarge(size: number, name: string): void {
  if (size <= MAX_HAR_SIZE) return;
  throw new UserError(
    `${name} is larger than ${formatSize(MAX_HAR_SIZE)}, the limit for a HAR file. Export fewer exchanges, or split it.`,
  );
}

function lineAndColumn(text: string, position: number): string {
  let [line, lineStart] = [1, 0];
  for (let at = text.indexOf('\n'); at >= 0 && at < position; at = text.indexOf('\n', at + 1)) {
    line++;
    lineStart = at + 1;
  }
  return `${line}:${position - lineStart + 1}`;
}

/** JSON.parse names no position for some mistakes, and then a second parser finds it. */
function describe(text: string, error: unknown): string {
  const { message } = asError(error);
  if (/^Unexpected end/.test(message)) return `${message} at position ${text.length}`;
  if (POSITION.test(message) || text.length > MAX_REPARSED) return message;
  const { parse }: typeof import('lossless-json') = createRequire(import.meta.url)('lossless-json');
  try {
    parse(text, null, { onDuplicateKey: () => undefined });
  } catch (located) {
    if (located instanceof SyntaxError) return located.message;
  }
  return message;
}

function syntaxError(text: string, name: string, error: unknown): UserError {
  const message = describe(text, error);
  const [, reason = message, position] = POSITION.exec(message) ?? [];
  const place = position === undefined ? name : `${name}:${lineAndColumn(text, Number(position))}`;
  const isCut = Number(position) >= text.trimEnd().length;
  const fault = isCut ? 'the file ends too early' : printable(reason);
  return new UserError(`${place} is not valid JSON: ${fault}. Mend that place, or export the HAR file again.`);
}

/**
 * A kill in the middle of a write leaves a part of the last entry, or of the closing brackets that it was to
 * replace. Either way the damage starts in the last three lines, and every line before it is whole.
 */
function salvage(text: string): unknown {
  if (!text.startsWith(HAR_START)) return undefined;
  const lastEntry = text.lastIndexOf('\n{');
  const lineEnd = text.indexOf('\n', lastEntry + 1);
  const ends = text.trimEnd().endsWith(HAR_END.trimEnd()) ? [] : [text.length, lineEnd, lastEntry];
  for (const end of ends) {
    try {
      if (end > 0) return JSON.parse(text.slice(0, end).trimEnd().replace(/,$/, '') + HAR_END);
    } catch {
      // The damage starts earlier.
    }
  }
  return undefined;
}

/** The JSON of a HAR file, however it was saved. */
export function parseHarFile(bytes: Buffer, name: string): unknown {
  refuseIfTooLarge(bytes.length, name);
  if (/^(?:1f8b|504b)/.test(bytes.toString('hex', 0, 2))) {
    throw new UserError(`${name} is compressed. Unpack it, and open the HAR file inside.`);
  }
  const text = decodeTextFile(bytes);
  if (text.trim() === '') throw new UserError(`${name} is empty. Export the HAR file again.`);
  try {
    return JSON.parse(text);
  } catch (error) {
    const salvaged = salvage(text);
    if (salvaged === undefined) throw syntaxError(text, name, error);
    return salvaged;
  }
}
