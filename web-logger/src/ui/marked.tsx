import type { VNode } from 'preact';
import { findAll } from '../text/rows.ts';

const MOST_MARKS = 200;

/** Text in which what Find looks for is marked. */
export function Marked({ text, wanted = '' }: { text: string; wanted?: string }): VNode {
  const starts = findAll(text, wanted, MOST_MARKS);
  return (
    <>
      {text.slice(0, starts[0])}
      {starts.map((start, at) => [
        <mark key={start} class="found">
          {text.slice(start, start + wanted.length)}
        </mark>,
        text.slice(start + wanted.length, starts[at + 1]),
      ])}
    </>
  );
}
