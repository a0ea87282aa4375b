import type { VNode } from 'preact';
import { glimpse, isBranch, Literal, leafText } from '../payloads/json.ts';
import { LongText } from '../ui/blocks.tsx';
import { clip, counted } from '../ui/format.ts';
import { Icon } from '../ui/icon.tsx';
import { JwtChips } from '../ui/jwt.tsx';
import { Marked } from '../ui/marked.tsx';
import type { TreeRow } from './model.ts';

const PREVIEWED = 5;

function Leaf({ value, wanted }: { value: unknown; wanted: string }): VNode {
  if (typeof value === 'string') {
    return (
      <>
        <span class="t-string">
          "<LongText text={value} wanted={wanted} />"
        </span>
        <JwtChips text={value} />
      </>
    );
  }
  return (
    <>
      <span class={typeof value === 'boolean' || value === null ? 't-literal' : 't-number'}>
        <LongText text={leafText(value)} wanted={wanted} />
      </span>
      {value instanceof Literal && value.note && <span class="muted note"> {clip(value.note)}</span>}
    </>
  );
}

function summaryOf(row: TreeRow): string {
  const preview = row
    .members(PREVIEWED)
    .map(([key, value]) => (row.keys ? `${clip(key, 30)}: ` : '') + clip(glimpse(value)));
  if (row.size > PREVIEWED) preview.push('…');
  const inside = row.open ? counted(row.size, row.keys ? 'key' : 'item') : preview.join(', ');
  return row.keys ? `{${inside}}` : `[${inside}]`;
}

/** What stands in one row of the tree. */
export function RowContent({ row, wanted }: { row: TreeRow; wanted: string }): VNode {
  const isKey = row.parent?.keys !== undefined && row.from === undefined;
  const name = row.parent && (
    <span class={isKey ? 't-attr' : 'muted'}>
      <Marked text={clip(row.name)} wanted={isKey ? wanted : ''} />:{' '}
    </span>
  );
  if (!isBranch(row.value)) {
    return (
      <div class="leaf">
        {name}
        <Leaf value={row.value} wanted={wanted} />
      </div>
    );
  }
  return (
    <div class="branch">
      <Icon name="chevron" />
      {name}
      <span class="muted summary">{summaryOf(row)}</span>
    </div>
  );
}
