import { printable } from '../../../src/text/printable.ts';

/** A JavaScript string literal that is safe to paste anywhere: it has no control or direction character. */
export function literal(text: string): string {
  return printable(JSON.stringify(text));
}
