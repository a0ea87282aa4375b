import { closeSync, openSync } from 'node:fs';
import { devNull } from 'node:os';
import { codeOf } from './errors.ts';

let highest = 0;

/**
 * How many file descriptors can still be opened, counted up to `needed`. Node does not tell the limit, so we find out
 * by opening some. The system always gives the lowest free number, and so one far below the highest seen means room.
 * With `roughly`, that is taken for an answer.
 */
export function freeDescriptors(needed: number, { roughly = false } = {}): number {
  const opened: number[] = [];
  try {
    const lowest = openSync(devNull, 'r');
    opened.push(lowest);
    // A low number may be the only gap in a full table, and the second shows that.
    const sample = lowest + needed <= highest ? 2 : 2 * needed;
    while (opened.length < (roughly ? sample : needed)) opened.push(openSync(devNull, 'r'));
    return needed;
  } catch (error) {
    return /^E[MN]FILE$/.test(codeOf(error) ?? '') ? Math.min(opened.length, needed) : needed;
  } finally {
    highest = Math.max(highest, ...opened);
    for (const descriptor of opened) closeSync(descriptor);
  }
}
