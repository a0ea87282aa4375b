import { printable } from '../../../src/text/printable.ts';
import { reflow } from '../text/reflow.ts';

const TOKEN = /("[^"\\]*(?:\\.[^"\\]*)*")(:?)|-?\d[\d.eE+-]*/g;

function numberSource(digits: string): string {
  const value = Number(digits);
  if (/^-?\d+$/.test(digits)) return Number.isSafeInteger(value) ? digits : `${digits}n`;
  const significant = (text: string): string => text.replace(/e.*|\D/gi, '').replace(/^0+|0+$/g, '');
  if (digits.length > 400 || significant(String(value)) !== significant(digits)) {
    throw new RangeError(`JavaScript would round ${digits}`);
  }
  return digits;
}

function tokenSource(token: string, text: string | undefined, colon: string): string {
  if (text === undefined) return numberSource(token);
  // As a plain key, this name would set the object's prototype.
  return colon && JSON.parse(text) === '__proto__' ? '["__proto__"]:' : printable(token);
}

/** JSON laid out as a JavaScript expression with the same value. Undefined where it is no JSON, or there is none. */
export function jsonSource(text: string): string | undefined {
  try {
    JSON.parse(text);
    return reflow(text, 'json').replace(TOKEN, tokenSource);
  } catch {
    return undefined;
  }
}
