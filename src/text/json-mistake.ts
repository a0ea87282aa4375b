import { createRequire } from 'node:module';
import { asError } from './errors.ts';

/** The second parser is slow and hungry, so a larger text gets only V8's own message. */
const MAX_REPARSED = 16 * 1024 * 1024;
const POSITION = /^(.*?)(?: in JSON)? at position (\d+)/s;

export interface TextPlace {
  position: number;
  line: number;
  column: number;
}

export function placeOf(text: string, position: number): TextPlace {
  let line = 1;
  let lineStart = 0;
  for (let at = text.indexOf('\n'); at >= 0 && at < position; at = text.indexOf('\n', at + 1)) {
    line++;
    lineStart = at + 1;
  }
  return { position, line, column: position - lineStart + 1 };
}

/** JSON.parse names no position for some mistakes, and then a second parser finds it. */
function messageWithPosition(text: string, message: string): string {
  if (message.startsWith('Unexpected end')) return `${message} at position ${text.length}`;
  if (POSITION.test(message) || text.length > MAX_REPARSED) return message;
  const { parse }: typeof import('lossless-json') = createRequire(import.meta.url)('lossless-json');
  try {
    parse(text, null, { onDuplicateKey: () => undefined });
  } catch (located) {
    if (located instanceof SyntaxError) return located.message;
  }
  return message;
}

/** What is wrong with a text on which JSON.parse threw `error`, and where. The reason may quote the text. */
export function jsonMistake(text: string, error: unknown): { reason: string; place?: TextPlace } {
  const message = messageWithPosition(text, asError(error).message);
  const [, reason = message, position] = POSITION.exec(message) ?? [];
  return { reason, place: position === undefined ? undefined : placeOf(text, Number(position)) };
}
