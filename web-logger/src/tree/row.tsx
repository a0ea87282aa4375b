import type { VNode } from 'preact';
import { glimpse, isBranch, type TreeNode } from '../payloads/json.ts';
import { JwtChips, LongText, Marked } from '../ui/captured.tsx';
import { clip, counted } from '../ui/format.ts';
import { Icon } from '../ui/icon.tsx';
import type { TreeRow } from './model.ts';

const PREVIEWED = 5;

function Leaf({ value: { type, text, note }, wanted }: { value: TreeNode; wanted: string }): VNode {
  const quote = type === 'string' ? '"' : '';
  return (
    <>
      <span class={`t-${type}`}>
        {quote}
        <LongText text={text} wanted={wanted} />
        {quote}
      </span>
      {quote && <JwtChips text={text} />}
      {note && <span class="muted small"> {clip(note)}</span>}
    </>
  );
}

function summaryOf(row: TreeRow): string {
  const isObject = row.value.type === 'object';
  const preview = row
    .members(PREVIEWED)
    .map((each) => (isObject ? `${clip(each.key ?? '', 30)}: ` : '') + clip(glimpse(each)));
  if (row.size > PREVIEWED) preview.push('…');
  const inside = row.open ? counted(row.size, isObject ? 'key' : 'item') : preview.join(', ');
  return isObject ? `{${inside}}` : `[${inside}]`;
}

/** What stands in one row of the tree. */
export function RowContent({ row, wanted }: { row: TreeRow; wanted: string }): VNode {
  const isKey = row.parent?.value.type === 'object' && row.from === undefined;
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
    <div class="branch row">
      <Icon name="chevron" />
      {name}
      <span class="muted cut">{summaryOf(row)}</span>
    </div>
  );
}
