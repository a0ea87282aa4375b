import { pairsOf } from '../../../src/http/headers.ts';
import type { RequestDetail, ResponseDetail } from '../../../src/logger/protocol.ts';
import { headerText } from '../../../src/text/bytes.ts';
import type { DiffRow, Piece } from '../text/hunks.ts';
import { clip } from '../ui/format.ts';

export type Head = RequestDetail | ResponseDetail;

/** The rows for the first line, which has no name, or for all the headers of one name. */
export interface HeadGroup {
  name?: string;
  changed: boolean;
  rows: DiffRow[];
}

const LONGEST_VALUE = 4000;

function row(sign: DiffRow['sign'], start: string, changed = '', end = ''): DiffRow {
  const pieces: Piece[] = [
    { text: start, kind: 'same' },
    { text: changed, kind: 'changed' },
    { text: end, kind: 'same' },
  ];
  return {
    sign,
    place: '',
    pieces: pieces.filter(({ text }) => text).map((piece) => ({ ...piece, text: clip(piece.text, LONGEST_VALUE) })),
  };
}

/** One value that became another, with the words between their common start and end marked. */
function pairRows(label: string, before: string, after: string): DiffRow[] {
  const [old, fresh] = [before, after].map((value) => value.split(/([\s;,/?&=]+)/)) as [string[], string[]];
  const shorter = Math.min(old.length, fresh.length);
  let [start, end] = [0, 0];
  while (start < shorter && old[start] === fresh[start]) start++;
  while (start + end < shorter && old.at(-1 - end) === fresh.at(-1 - end)) end++;
  return [old, fresh].map((words, index) => {
    const text = (from: number, to?: number): string => words.slice(from, to).join('');
    return row(index ? '+' : '-', label + text(0, start), text(start, words.length - end), text(words.length - end));
  });
}

function groupOf(name: string | undefined, before: string[], after: string[]): HeadGroup {
  const label = name ? `${name}: ` : '';
  const [had, has] = [new Set(before), new Set(after)];
  const [removed, added] = [before.filter((value) => !has.has(value)), after.filter((value) => !had.has(value))];
  const changed = removed.length + added.length > 0;
  if (!changed) return { name, changed, rows: after.map((value) => row(' ', label + value)) };
  if (removed.length === 1 && added.length === 1)
    return { name, changed, rows: pairRows(label, removed[0] as string, added[0] as string) };
  const rows = [
    ...removed.map((value) => row('-', '', label + value)),
    ...added.map((value) => row('+', '', label + value)),
  ];
  return { name, changed, rows };
}

function firstLine(head: Head): string {
  return 'method' in head ? `${head.method} ${head.url}` : `${head.status} ${headerText(head.statusText)}`;
}

/** Headers are compared by name, so that a change of their order or letter case is not shown as one. */
export function headGroups(before: Head, after: Head): HeadGroup[] {
  const byName = new Map<string, { name: string; values: [string[], string[]] }>();
  for (const side of [0, 1] as const) {
    for (const [name, value] of pairsOf((side ? after : before).headers)) {
      const entry = byName.get(name.toLowerCase()) ?? { name, values: [[], []] };
      entry.values[side].push(headerText(value));
      byName.set(name.toLowerCase(), entry);
    }
  }
  const headers = Array.from(byName.values(), ({ name, values }) => groupOf(name, ...values));
  return [groupOf(undefined, [firstLine(before)], [firstLine(after)]), ...headers];
}
