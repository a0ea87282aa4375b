import { literal } from '../../../src/filter/text.ts';
import type { Colours } from './highlight.ts';

/** A longer line is drawn in several rows, since a browser lays out a whole row at once. */
const LONGEST_ROW = 600;
/** Browsers cannot scroll through an element that is much taller than this many rows. */
const MOST_ROWS = 900_000;
export const MOST_FOUND = 10_000;

export interface Marks {
  starts: number[];
  length: number;
  current?: number;
}

/** For each row, its offset in the text and the number of its line. Past the most rows, lines share them. */
export function rowsOf(text: string, longestRow = LONGEST_ROW): { starts: number[]; lines: number[] } {
  const starts: number[] = [];
  const lines: number[] = [];
  const shortest = Math.floor(text.length / MOST_ROWS);
  let rowStart = -shortest - 1;
  for (let start = 0, line = 1; start < text.length; line++) {
    const end = text.indexOf('\n', start) + 1 || text.length;
    for (let at = start; at < end; at += longestRow) {
      if (at - rowStart <= shortest) continue;
      // Not between the halves of a surrogate pair.
      rowStart = (text.charCodeAt(at) & 0xfc00) === 0xdc00 ? at + 1 : at;
      starts.push(rowStart);
      lines.push(line);
    }
    start = end;
  }
  return { starts, lines };
}

/** The index of the last of the sorted offsets that is at most `offset`; -1 where there is none. */
export function rowAt(offsets: ArrayLike<number>, offset: number): number {
  let [low, high] = [0, offsets.length];
  while (low < high) {
    const middle = (low + high) >> 1;
    if ((offsets[middle] as number) <= offset) low = middle + 1;
    else high = middle;
  }
  return low - 1;
}

export function patternFor(wanted: string, flags: string): RegExp {
  return new RegExp(literal(wanted), flags);
}

/** Where `wanted` starts, in any letter case. */
export function findAll(text: string, wanted: string, most = MOST_FOUND): number[] {
  const found: number[] = [];
  if (!wanted) return found;
  for (const { index } of text.matchAll(patternFor(wanted, 'gi'))) {
    if (found.push(index) === most) break;
  }
  return found;
}

/** The text that the first of these regular expressions to match anything matches, in any letter case. */
export function firstMatch(texts: string[], sources: string[]): string | undefined {
  for (const pattern of sources.map((source) => new RegExp(source, 'i'))) {
    for (const text of texts) {
      const match = pattern.exec(text);
      if (match) return match[0];
    }
  }
  return undefined;
}

/** `text[start, end)`, cut wherever its colour or its mark changes. */
export function piecesOf(
  text: string,
  start: number,
  end: number,
  colours: Colours | undefined,
  marks: Marks,
): { start: number; text: string; classes: string }[] {
  const pieces = [];
  for (let at = start; at < end; ) {
    const run = colours ? rowAt(colours.ends, at) + 1 : 0;
    const mark = rowAt(marks.starts, at);
    const markEnd = (marks.starts[mark] ?? -Infinity) + marks.length;
    const next = Math.min(end, colours?.ends[run] ?? end, at < markEnd ? markEnd : (marks.starts[mark + 1] ?? end));
    const scope = colours?.names[colours.scopes[run] ?? 0];
    const found = at < markEnd ? (marks.starts[mark] === marks.current ? ' found current' : ' found') : '';
    pieces.push({ start: at, text: text.slice(at, next), classes: (scope ? `t-${scope}` : '') + found });
    at = next;
  }
  return pieces;
}
