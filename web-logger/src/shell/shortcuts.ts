import { goToPaused } from '../control/bar.tsx';
import { editRequest } from '../control/request-dialog.tsx';
import { focusList } from '../list/input.ts';
import { selectedId, togglePause } from '../state/exchanges.ts';
import { importHar } from '../state/har.ts';
import { compared, tickedRows, tickOnly, undoDeletion } from '../state/selection.ts';
import { panel } from '../state/view.ts';
import { openPopover } from '../ui/popover.tsx';

const EDITABLE = 'input, textarea, select, [contenteditable], .code-editor';
const FIND_BOX = '[type="search"]';

/** Esc undoes one thing at a time. */
function backOut(): void {
  if (compared.value) compared.value = undefined;
  else if (tickedRows.value.length > 0) tickOnly([]);
  else selectedId.value = undefined;
  focusList();
}

/** The browser's own search misses the lines that are not drawn. A second Ctrl+F still opens it. */
function goToFind(event: KeyboardEvent): void {
  const near = (event.target as Element).closest('.tree, .text-view, .content')?.querySelector<HTMLElement>(FIND_BOX);
  const box = near ?? document.querySelector<HTMLElement>(`.detail ${FIND_BOX}`);
  if (!box || box === event.target) return;
  box.focus();
  event.preventDefault();
}

/** The keys that count anywhere but in a field. Those of the list are in list/input.ts. */
const KEYS: Record<string, (event: KeyboardEvent) => void> = {
  '/': () => document.getElementById('filter')?.focus(),
  '?': () => document.querySelector<HTMLElement>('.filter [popovertarget]')?.click(),
  b: () => openPopover('Breakpoints'),
  s: () => openPopover('Switches'),
  n: () => editRequest('new'),
  f: goToFind,
  g: goToPaused,
  p: togglePause,
  Escape: backOut,
};

function onKeyDown(event: KeyboardEvent): void {
  const { key, target } = event;
  if (event.defaultPrevented || event.altKey || panel.value !== 'traffic') return;
  if (event.ctrlKey || event.metaKey) {
    if (key === 'z' && !event.shiftKey && !(target as Element).closest(EDITABLE)) undoDeletion();
    if (key === 'f' && !event.shiftKey && !document.querySelector('dialog[open]')) goToFind(event);
    return;
  }
  if ((target as Element).closest(EDITABLE) || document.querySelector('dialog[open], :popover-open')) return;
  if (Object.hasOwn(KEYS, key)) KEYS[key]?.(event);
  else if (/^[1-7]$/.test(key)) document.querySelectorAll<HTMLElement>('.detail > .tabs > *')[Number(key) - 1]?.click();
  else if (target === document.body && /^(Arrow(Up|Down)|j|k)$/.test(key)) {
    focusList();
    document.activeElement?.dispatchEvent(new KeyboardEvent('keydown', { key }));
  } else return;
  event.preventDefault();
}

/** In these, the same button may act on something else after a click. */
const SHIFTING = 'footer, .switches > p, .control-chips, .selection-bar, .toast, .detail > header';
let firstButton: Element | null = null;

/** The first click of two may have put another exchange, or another button, under the pointer. */
function onClick(event: MouseEvent): void {
  const target = event.target as Element;
  if (event.detail === 1) firstButton = target.closest('button');
  const hasMoved = firstButton && !firstButton.contains(target);
  // A double click on plain text still selects a word.
  const shifts = event.type === 'click' && target.closest(SHIFTING);
  if (event.detail < 2 || !(hasMoved || shifts)) return;
  event.preventDefault();
  event.stopPropagation();
}

function onDrag(event: DragEvent): void {
  if (!event.dataTransfer?.types.includes('Files')) return;
  event.preventDefault();
  if (event.type === 'drop') void importHar(event.dataTransfer.files);
}

/** Keys and dropped files that count anywhere on the page. */
export function listenToWindow(): void {
  window.addEventListener('keydown', onKeyDown);
  for (const type of ['mousedown', 'click'] as const) window.addEventListener(type, onClick, { capture: true });
  for (const type of ['dragover', 'drop'] as const) window.addEventListener(type, onDrag);
}
