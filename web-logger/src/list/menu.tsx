import { signal } from '@preact/signals';
import type { VNode } from 'preact';
import { BreakpointItems } from '../control/breakpoints.tsx';
import { resend } from '../control/request-dialog.tsx';
import { CopyItems } from '../copy/items.tsx';
import { annotate } from '../history/pin.tsx';
import { overrideRow } from '../overrides/dialog.tsx';
import { type Row, selected } from '../state/exchanges.ts';
import { addTerm, filterValue } from '../state/filter.ts';
import { exportHar } from '../state/har.ts';
import { compare, deleteRows, isTicked, tickedRows, toggleTick } from '../state/selection.ts';
import { ContextMenu, type Point } from '../ui/context-menu.tsx';
import { clip, counted } from '../ui/format.ts';
import { MenuItem } from '../ui/popover.tsx';

/** The row whose menu is open, and where. */
export const rowMenu = signal<{ row: Row; at: Point }>();

function ItemsForOne({ row }: { row: Row }): VNode {
  const { host, app, page } = row;
  const other = tickedRows.value.length === 1 ? tickedRows.value[0] : selected.value;
  const term = `host:=${filterValue(host)}`;
  return (
    <>
      {row.kind === 'http' && <MenuItem label="Resend" keys="R" run={() => resend(row)} />}
      {row.kind === 'http' && <MenuItem label="Override" run={() => overrideRow(row)} />}
      <MenuItem label={isTicked(row) ? 'Deselect' : 'Select'} keys="Space" run={() => toggleTick(row)} />
      {other && other.id !== row.id && (
        <MenuItem label={`Compare with ${clip(other.path || other.host, 24)}`} run={() => compare(other, row)} />
      )}
      <MenuItem label={row.pinned ? 'Unpin' : 'Pin'} run={() => annotate(row, { pinned: !row.pinned })} />
      <hr />
      <BreakpointItems row={row} />
      <CopyItems row={row} />
      <hr />
      <MenuItem label="Show only this host" run={() => addTerm(term)} />
      <MenuItem label="Hide this host" run={() => addTerm(`-${term}`)} />
      {app && (
        <MenuItem label={`Show only ${clip(app.name, 24)}`} run={() => addTerm(`app:${filterValue(app.name)}`)} />
      )}
      {page && <MenuItem label="Show only this page load" run={() => addTerm(`page:${page}`)} />}
      <hr />
      <MenuItem label="Export as HAR" run={() => exportHar('mask', [row])} />
      <MenuItem label="Delete" keys="Delete" run={() => deleteRows([row])} />
    </>
  );
}

function ItemsForSeveral({ row, rows }: { row: Row; rows: Row[] }): VNode {
  const what = counted(rows.length, 'exchange');
  return (
    <>
      <MenuItem label="Deselect" keys="Space" run={() => toggleTick(row)} />
      {rows.length === 2 && <MenuItem label="Compare the two" keys="C" run={() => compare(...(rows as [Row, Row]))} />}
      <MenuItem label={`Export ${what} as HAR`} run={() => exportHar('mask', rows)} />
      <MenuItem label={`Delete ${what}`} keys="Delete" run={() => deleteRows(rows)} />
    </>
  );
}

export function RowMenu(): VNode | null {
  if (!rowMenu.value) return null;
  const { row, at } = rowMenu.value;
  const several = isTicked(row) && tickedRows.value.length > 1;
  return (
    <ContextMenu key={at} label="Exchange" at={at} onClose={() => (rowMenu.value = undefined)}>
      {several ? <ItemsForSeveral row={row} rows={tickedRows.value} /> : <ItemsForOne row={row} />}
    </ContextMenu>
  );
}
