import type { VNode } from 'preact';
import { useId, useMemo, useReducer, useRef, useState } from 'preact/hooks';
import { FindBar, useFind } from '../body/find.tsx';
import { isBranch, jsonText, type TreeNode } from '../payloads/json.ts';
import { copy } from '../state/toast.ts';
import { reflow } from '../text/reflow.ts';
import { ContextMenu, type Point } from '../ui/context-menu.tsx';
import { MenuItem } from '../ui/popover.tsx';
import { VirtualLines } from '../ui/virtual-lines.tsx';
import { findInTree, TreeRow } from './model.ts';
import { RowContent } from './row.tsx';

const ROW_HEIGHT = 20;
const DEEPEST_INDENT = 30;
const PAGE = 20;

function hasSelection(): boolean {
  return getSelection()?.isCollapsed === false;
}

function copyValue({ value }: TreeRow): Promise<void> {
  return copy('the value', async () => (isBranch(value) ? reflow(jsonText(value), 'json') : value.text));
}

function useRoot(value: TreeNode): TreeRow {
  const earlier = useRef<TreeRow | undefined>(undefined);
  return useMemo(() => {
    const root = new TreeRow(value);
    if (earlier.current) root.openLike(earlier.current);
    earlier.current = root;
    return root;
  }, [value]);
}

/** JSON, or anything of its shape, of any size. It has Find, and takes the keys of ARIA's tree pattern. */
export function Tree({ value, label = 'Body' }: { value: TreeNode; label?: string }): VNode {
  const id = useId();
  const root = useRoot(value);
  const [toggles, noteToggle] = useReducer<number, void>((count) => count + 1, 0);
  const { wanted, found, match: place } = useFind(value, (text) => findInTree(value, text));
  const match = useMemo(() => place && root.reveal(place), [root, place]);
  const rows = useMemo(() => (root.size > 0 ? root.visibleRows() : [root]), [root, match, toggles]);
  /** The row to which the user has moved since this match was shown. */
  const [moved, setMoved] = useState<{ row: TreeRow; since?: TreeRow }>();
  const cursor = (moved?.since === match && moved?.row) || match;
  const at = cursor ? rows.indexOf(cursor) : -1;

  const [menu, setMenu] = useState<{ row: TreeRow; at: Point }>();

  function moveTo(row: TreeRow | undefined): void {
    if (row) setMoved({ row, since: match });
  }

  function toggle(row: TreeRow): void {
    row.open = !row.open && row.size > 0;
    noteToggle();
  }

  function openMenuAtCursor(row: TreeRow): void {
    const box = document.getElementById(`${id}-${Math.max(at, 0)}`)?.getBoundingClientRect();
    if (box) setMenu({ row, at: { x: box.left + 40, y: box.bottom } });
  }

  function onContextMenu(event: MouseEvent, row: TreeRow): void {
    // The browser's own menu is the one for selected text.
    if (hasSelection()) return;
    event.preventDefault();
    moveTo(row);
    setMenu({ row, at: { x: event.clientX, y: event.clientY } });
  }

  function onKeyDown(event: KeyboardEvent): void {
    if (event.target !== event.currentTarget || event.altKey) return;
    const { key } = event;
    const row = rows[at] ?? (rows[0] as TreeRow);
    if (event.ctrlKey || event.metaKey) {
      if (key === 'c' && !hasSelection()) void copyValue(row);
      return;
    }
    const step = { ArrowDown: 1, ArrowUp: -1, PageDown: PAGE, PageUp: -PAGE, Home: -Infinity, End: Infinity }[key];
    if (step) moveTo(rows[Math.max(0, Math.min(rows.length - 1, at + step))]);
    else if (key === 'ArrowLeft' && !row.open) moveTo(row.parent === root ? row : row.parent);
    else if (key === 'ArrowRight' && row.open) moveTo(row.children[0]);
    else if (['ArrowLeft', 'ArrowRight', 'Enter', ' '].includes(key)) toggle(row);
    else if (key === 'm' || key === 'ContextMenu') openMenuAtCursor(row);
    else return;
    event.preventDefault();
  }

  function onClick(row: TreeRow): void {
    moveTo(row);
    if (row.size > 0 && !hasSelection()) toggle(row);
  }

  return (
    <div class="tree stack">
      <VirtualLines
        label={label}
        count={rows.length}
        height={ROW_HEIGHT}
        target={at < 0 ? undefined : at}
        align={cursor === match ? 'center' : 'auto'}
        frame={{ role: 'tree', 'aria-activedescendant': at < 0 ? undefined : `${id}-${at}`, onKeyDown }}
      >
        {(index) => {
          const row = rows[index] as TreeRow;
          return (
            // biome-ignore lint/a11y: the tree has the focus and takes the keys, and names its active row
            <div
              id={`${id}-${index}`}
              class={row === match ? 'tree-row match' : 'tree-row'}
              role="treeitem"
              aria-level={Math.max(row.depth, 1)}
              aria-expanded={row.size > 0 ? row.open : undefined}
              aria-selected={index === at}
              style={{ '--depth': Math.min(Math.max(row.depth - 1, 0), DEEPEST_INDENT) }}
              onClick={() => onClick(row)}
              onContextMenu={(event) => onContextMenu(event, row)}
            >
              <RowContent key={`${row.depth} ${row.name}`} row={row} wanted={wanted} />
            </div>
          );
        }}
      </VirtualLines>
      <FindBar count={found.length} />
      {menu && (
        <ContextMenu label="Value" at={menu.at} onClose={() => setMenu(undefined)}>
          <MenuItem label="Copy the value" run={() => copyValue(menu.row)} />
          <MenuItem label="Copy the path" run={() => copy('the path', menu.row.path)} />
        </ContextMenu>
      )}
    </div>
  );
}
