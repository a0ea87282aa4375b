import { closeSync, openSync } from 'node:fs';
import { devNull } from 'node:os';
import { codeOf } from '../text/errors.ts';

/** Kept free for origins, lookups and files. */
export const RESERVE = 16;

let highest = 0;

/**
 * How many descriptors can still be opened, counted up to the reserve. With none left, Node drops new clients without a
 * word, and it does not tell the limit. So we find out by opening some. The system always gives the lowest free
 * number, and so one far below the highest seen means room.
 */
export function freeDescriptors(): number {
  const opened: number[] = [];
  try {
    const lowest = openSync(devNull, 'r');
    opened.push(lowest);
    // A low number may be the only gap in a full table, and the second shows that.
    const wanted = lowest + RESERVE <= highest ? 2 : 2 * RESERVE;
    while (opened.length < wanted) opened.push(openSync(devNull, 'r'));
    return RESERVE;
  } catch (error) {
    return /^E[MN]FILE$/.test(codeOf(error) ?? '') ? Math.min(opened.length, RESERVE) : RESERVE;
  } finally {
    highest = Math.max(highest, ...opened);
    for (const descriptor of opened) closeSync(descriptor);
  }
}
