import { jsonMistake } from '../../text/json-mistake.ts';
import { LoadError } from '../load-error.ts';

export function parseJson(file: string, text: string): unknown {
  try {
    return JSON.parse(text);
  } catch (error) {
    const { reason, place } = jsonMistake(text, error);
    throw new LoadError(`SyntaxError: ${reason}`, file, place?.line);
  }
}
