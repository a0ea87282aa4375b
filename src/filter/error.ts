import { UsageError } from '../text/errors.ts';
import { printable } from '../text/printable.ts';

/** How much of a long filter is shown on each side of the fault. */
const CONTEXT = 40;

function showPlace(text: string, position: number, length: number): string {
  const shown = (from: number, to: number): string => printable(text.slice(from, to).replace(/\s/g, ' '));
  const start = Math.max(0, position - CONTEXT);
  const end = position + Math.min(length, CONTEXT);
  const before = (start > 0 ? '…' : '') + shown(start, position);
  const fault = shown(position, end);
  const after = shown(end, end + CONTEXT) + (end + CONTEXT < text.length ? '…' : '');
  return `  ${before}${fault}${after}\n  ${' '.repeat(before.length)}${'^'.repeat(fault.length || 1)}`;
}

/** A filter that cannot be read. The message gives the reason, and then the filter with the place marked. */
export class FilterError extends UsageError {
  readonly reason: string;
  /** The index in the filter's text at which the fault starts. */
  readonly position: number;
  readonly length: number;

  constructor(reason: string, text: string, position: number, length: number) {
    super(`Bad filter at column ${position + 1}: ${printable(reason)}\n${showPlace(text, position, length)}`);
    this.reason = reason;
    this.position = position;
    this.length = length;
  }
}

/** A value that its term cannot take. Whoever knows where the value came from adds the place. */
export class BadValue extends Error {}
