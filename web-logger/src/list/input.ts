// What the keys and the mouse do in the list.
import { batch } from '@preact/signals';
import { resend } from '../control/request-dialog.tsx';
import { type Row, selected, selectedId } from '../state/exchanges.ts';
import { fold, following, groups, listedRows } from '../state/listing.ts';
import { chosenRows, compareChosen, deleteRows, tickedRows, tickOnly, toggleTick } from '../state/selection.ts';
import { rowMenu } from './menu.tsx';

/** The row from which Shift extends the selection, and where a step starts while none is open. */
let anchorId: number | undefined;

export function focusList(): void {
  document.getElementById('exchanges')?.focus({ preventScroll: true });
}

function indexOf(id: number | undefined): number {
  return listedRows.value.findIndex((row) => row.id === id);
}

function moveTo(row: Row, extend: boolean): void {
  batch(() => {
    if (!extend || indexOf(anchorId) < 0)
      anchorId = extend && indexOf(selectedId.value) >= 0 ? selectedId.value : row.id;
    if (extend) {
      const ends = [indexOf(anchorId), indexOf(row.id)];
      tickOnly(listedRows.value.slice(Math.min(...ends), Math.max(...ends) + 1));
    }
    following.value = false;
    selectedId.value = row.id;
  });
}

/** The row to which a key moves. With none open, it starts from the last one. */
function destination(key: string, page: number): Row | undefined {
  const rows = listedRows.value;
  const count = rows.length;
  const steps = { ArrowDown: 1, j: 1, ArrowUp: -1, k: -1, PageDown: page, PageUp: -page, Home: -count, End: count };
  const step = steps[key as keyof typeof steps];
  if (step === undefined) return undefined;
  const at = indexOf(selectedId.value);
  return rows[at < 0 && key !== 'Home' ? count - 1 : Math.max(0, Math.min(count - 1, at + step))];
}

function openMenuAtRow(row: Row): void {
  const element = document.getElementById(`exchange-${row.id}`) ?? document.querySelector('#exchanges thead');
  const { left, bottom } = (element as Element).getBoundingClientRect();
  rowMenu.value = { row, at: { x: left + 160, y: bottom } };
}

/** False for a key that does nothing here. */
function act({ key, ctrlKey, metaKey, shiftKey, repeat }: KeyboardEvent, page: number): boolean {
  const open = selected.value;
  const target = destination(key, page);
  if (ctrlKey || metaKey) {
    if (key === 'a') tickOnly(listedRows.value);
    else if (key === 'Backspace' && !repeat) deleteRows(chosenRows());
    else return false;
  } else if (target) moveTo(target, shiftKey);
  else if (key === 'Enter') document.querySelector<HTMLElement>('.detail [aria-selected="true"]')?.focus();
  else if (key === 'Delete' && !repeat) deleteRows(chosenRows());
  else if (/^Arrow(?:Left|Right)$/.test(key) && open && groups.value.has(open.id)) fold(open.id, key === 'ArrowLeft');
  else if (key === 'c') compareChosen();
  else if (key === ' ' && open) toggleTick(open);
  else if (key === 'r' && open && !repeat) resend(open);
  else if (key === 'm' && open) openMenuAtRow(open);
  else return false;
  return true;
}

/** `page` is the number of rows that PageDown moves. */
export function onListKey(event: KeyboardEvent, page: number): void {
  // While a menu is open, the keys are its own, wherever the focus is.
  if (rowMenu.value || event.altKey || event.target !== event.currentTarget) return;
  if (act(event, page)) event.preventDefault();
}

function rowUnder({ target }: MouseEvent): Row | undefined {
  return listedRows.value[indexOf(Number((target as Element).closest('tr')?.id.split('-')[1]))];
}

/** On the press, because a moving list may have another row under the pointer by the release. */
export function onListPress(event: MouseEvent): void {
  const row = rowUnder(event);
  // On a Mac, Ctrl+click opens the context menu.
  if (!row || event.button !== 0 || (event.ctrlKey && navigator.platform.startsWith('Mac'))) return;
  batch(() => {
    if ((event.target as Element).closest('.fold')) return fold(row.id);
    if (event.ctrlKey || event.metaKey) {
      if (tickedRows.value.length === 0 && selected.value && selected.value.id !== row.id) toggleTick(selected.value);
      toggleTick(row);
    } else if (tickedRows.value.length > 1) {
      tickOnly([]);
    }
    moveTo(row, event.shiftKey);
  });
}

/** The menu key and Shift+F10 send this event to the list itself. */
export function onListMenu(event: MouseEvent): void {
  const row = rowUnder(event);
  if (row) rowMenu.value = { row, at: { x: event.clientX, y: event.clientY } };
  else if (selected.value && event.target === event.currentTarget) openMenuAtRow(selected.value);
  else return;
  following.value = false;
  event.preventDefault();
}
