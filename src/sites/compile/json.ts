import { createRequire } from 'node:module';
import { asError } from '../../errors.ts';
import { LoadError, lineAt } from '../load-error.ts';

export function parseJson(file: string, text: string): unknown {
  try {
    return JSON.parse(text);
  } catch (error) {
    const { message } = asError(placedMistake(text) ?? error);
    const [, reason = message, position] = /^(.*) at position (\d+)$/s.exec(message) ?? [];
    throw new LoadError(`SyntaxError: ${reason}`, file, position ? lineAt(text, Number(position)) : undefined);
  }
}

/** JSON.parse names no position for most mistakes, so a second parser finds it. */
function placedMistake(text: string): unknown {
  const { parse }: typeof import('lossless-json') = createRequire(import.meta.url)('lossless-json');
  try {
    parse(text, null, { onDuplicateKey: () => undefined });
    return undefined;
  } catch (error) {
    return error;
  }
}
