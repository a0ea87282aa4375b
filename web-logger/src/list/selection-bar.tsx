import type { VNode } from 'preact';
import { matches } from '../state/filter.ts';
import { compareChosen, deleteRows, tickedRows, tickOnly } from '../state/selection.ts';
import { formatNumber } from '../ui/format.ts';
import { Icon, IconButton } from '../ui/icon.tsx';
import { ExportMenu } from './export-menu.tsx';

/** What can be done with the ticked rows. */
export function SelectionBar(): VNode | null {
  const rows = tickedRows.value;
  if (rows.length === 0) return null;
  const hidden = rows.filter(({ id }) => matches.value?.ids.has(id) === false).length;
  return (
    <div class="selection-bar" role="toolbar" aria-label="Selection">
      <output>
        <b>{formatNumber(rows.length)} selected</b>
        {hidden > 0 && <span class="muted"> · {formatNumber(hidden)} hidden by the filter</span>}
      </output>
      {rows.length <= 2 && (
        <button type="button" class="quiet" title="Compare (C)" onClick={compareChosen}>
          <Icon name="compare" />
          Compare
        </button>
      )}
      <ExportMenu label="Export the selection" what="the selection" rows={rows} />
      <button type="button" class="quiet" title="Delete (Del)" onClick={() => deleteRows(rows)}>
        <Icon name="trash" />
        Delete
      </button>
      <IconButton icon="close" label="Deselect all" onClick={() => tickOnly([])} />
    </div>
  );
}
