import type { VNode } from 'preact';
import type { TextDiff } from '../text/hunks.ts';
import { Hint, Paged } from '../ui/blocks.tsx';
import { counted } from '../ui/format.ts';
import { DiffLine } from './diff-line.tsx';

export function Hunks({ diff: { hunks, hidden } }: { diff: TextDiff }): VNode {
  const lines = hunks.flatMap((rows, hunk) => rows.map((row, index) => ({ row, parted: hunk > 0 && index === 0 })));
  const width = lines.reduce((most, { row }) => Math.max(most, row.place.length), 2);
  return (
    <div style={{ '--place': `${width}ch` }}>
      <Paged items={lines} step={200}>
        {({ row, parted }, index) => (
          <div key={index} class={parted ? 'parted' : ''}>
            <DiffLine row={row} />
          </div>
        )}
      </Paged>
      {hidden > 0 && <Hint>{counted(hidden, 'further change')} not shown.</Hint>}
    </div>
  );
}
