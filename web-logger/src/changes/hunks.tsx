import type { ComponentChildren, VNode } from 'preact';
import { printable } from '../../../src/text/printable.ts';
import type { DiffRow, Piece, TextDiff } from '../text/hunks.ts';
import { Hint, Paged } from '../ui/blocks.tsx';
import { counted } from '../ui/format.ts';

const LOOK = { '-': 'removed', '+': 'added', ' ': 'muted' };

function PieceText({ piece: { text, kind }, sign }: { piece: Piece; sign: DiffRow['sign'] }): VNode {
  if (kind !== 'changed') return <span class={kind === 'skipped' ? 'muted' : undefined}>{text}</span>;
  // A change that consists of invisible characters must still be seen.
  const visible = text.replace(/[^\t]+/g, printable);
  return sign === '-' ? <del>{visible}</del> : <ins>{visible}</ins>;
}

export function DiffLine({ row, children }: { row: DiffRow; children?: ComponentChildren }): VNode {
  const { sign, place, pieces } = row;
  return (
    <div class={`diff-line mono ${LOOK[sign]}`}>
      <span class="place muted">{place}</span>
      <span class="sign toned">{sign === '-' ? '−' : sign}</span>
      <span class="text grow">
        {pieces.map((piece, index) => (
          <PieceText key={index} piece={piece} sign={sign} />
        ))}
      </span>
      {children}
    </div>
  );
}

export function Hunks({ diff: { hunks, hidden } }: { diff: TextDiff }): VNode {
  const lines = hunks.flatMap((rows, hunk) => rows.map((row, index) => ({ row, parted: hunk > 0 && index === 0 })));
  const width = lines.reduce((most, { row }) => Math.max(most, row.place.length), 2);
  return (
    <div style={{ '--place': `${width + 1}ch` }}>
      <Paged items={lines} step={200}>
        {({ row, parted }, index) => (
          <div key={index} class={parted ? 'ruled' : ''}>
            <DiffLine row={row} />
          </div>
        )}
      </Paged>
      {hidden > 0 && <Hint>{counted(hidden, 'further change')} not shown.</Hint>}
    </div>
  );
}
