import { type ComponentChildren, createContext, type VNode } from 'preact';
import { useContext, useId } from 'preact/hooks';
import { IconButton, type IconName } from './icon.tsx';

interface PopoverProps {
  icon: IconName;
  label: string;
  text?: string;
  width: number;
  children: ComponentChildren;
}

/** Inside a context menu, the function that closes it. */
export const InMenu = createContext<(() => void) | undefined>(undefined);

/** Lets the arrow keys, Home and End move the focus among the items of the open menu. */
export function moveAmongItems(event: KeyboardEvent): void {
  const items = [...document.querySelectorAll<HTMLElement>(':popover-open .menu-item:enabled')];
  const at = items.indexOf(document.activeElement as HTMLElement);
  const wanted = { ArrowDown: at + 1, ArrowUp: Math.max(at, 0) - 1, Home: 0, End: -1 }[event.key];
  if (wanted === undefined || items.length === 0) return;
  event.preventDefault();
  items.at(wanted % items.length)?.focus();
}

export function openPopover(label: string): void {
  const button = document.querySelector<HTMLElement>(`[popovertarget][aria-label="${label}"]`);
  button?.focus();
  button?.click();
}

/** A button that opens a panel beneath it, or above it near the window's bottom. */
export function Popover({ icon, label, text, width, children }: PopoverProps): VNode {
  const id = useId();

  function place(panel: HTMLElement): void {
    const { top, right, bottom } = (panel.previousElementSibling as Element).getBoundingClientRect();
    const fitting = Math.min(width, innerWidth - 16);
    const above = top > innerHeight - 160;
    Object.assign(panel.style, {
      width: `${fitting}px`,
      left: `clamp(8px, ${right - fitting}px, 100vw - ${fitting + 8}px)`,
      top: above ? 'auto' : `${bottom + 4}px`,
      bottom: above ? `${innerHeight - top + 4}px` : 'auto',
      maxHeight: `${(above ? top : innerHeight - bottom) - 12}px`,
    });
  }

  return (
    <>
      <IconButton icon={icon} label={label} text={text} popoverTarget={id} onKeyDown={moveAmongItems} />
      <div id={id} class="popover" popover="auto" onBeforeToggle={(event) => place(event.currentTarget)}>
        {children}
      </div>
    </>
  );
}

interface MenuItemProps {
  label: string;
  hint?: string;
  /** The key that does the same. */
  keys?: string;
  /** Why it cannot be chosen. */
  refusal?: string;
  run(): void;
}

export function MenuItem({ label, hint, keys, refusal, run }: MenuItemProps): VNode {
  const closeMenu = useContext(InMenu);

  function onClick({ currentTarget }: MouseEvent): void {
    if (closeMenu) closeMenu();
    else (currentTarget as Element).closest<HTMLElement>('[popover]')?.hidePopover();
    run();
  }

  return (
    <button
      type="button"
      class="menu-item cut"
      role={closeMenu && 'menuitem'}
      aria-keyshortcuts={keys}
      disabled={refusal !== undefined}
      title={refusal}
      onClick={onClick}
      onKeyDown={closeMenu ? undefined : moveAmongItems}
      onPointerMove={closeMenu && ((event) => event.currentTarget.focus())}
    >
      {label}
      {keys && (
        <span class="shortcut" aria-hidden="true">
          {keys}
        </span>
      )}
      {hint && <small>{hint}</small>}
    </button>
  );
}
