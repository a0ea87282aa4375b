import { printable } from '../../../src/http/text.ts';

/** A JavaScript string literal that is safe to paste anywhere: it has no control or direction character. */
export function literal(text: string): string {
  return printable(JSON.stringify(text));
}
