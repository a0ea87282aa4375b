import type { ComponentChildren, VNode } from 'preact';
import { useId, useRef } from 'preact/hooks';
import { Icon, type IconName } from './icon.tsx';

interface PopoverProps {
  icon: IconName;
  label: string;
  /** Shown beside the icon where there is room. */
  text?: string;
  width: number;
  children: ComponentChildren;
}

/** A button that opens a panel beneath it. */
export function Popover({ icon, label, text, width, children }: PopoverProps): VNode {
  const id = useId();
  const button = useRef<HTMLButtonElement>(null);

  function place(panel: HTMLElement): void {
    const { right, bottom } = (button.current as HTMLElement).getBoundingClientRect();
    const fitting = Math.min(width, innerWidth - 16);
    Object.assign(panel.style, {
      width: `${fitting}px`,
      left: `clamp(8px, ${right - fitting}px, 100vw - ${fitting + 8}px)`,
      top: `${bottom + 4}px`,
      maxHeight: `${innerHeight - bottom - 12}px`,
    });
  }

  return (
    <>
      <button
        type="button"
        ref={button}
        class={text ? 'quiet' : 'quiet square'}
        aria-label={label}
        title={label}
        popoverTarget={id}
      >
        <Icon name={icon} />
        {text && <span class="roomy">{text}</span>}
      </button>
      <div id={id} class="popover" popover="auto" onBeforeToggle={(event) => place(event.currentTarget)}>
        {children}
      </div>
    </>
  );
}

export function MenuItem({ label, hint, run }: { label: string; hint?: string; run(): void }): VNode {
  return (
    <button
      type="button"
      class="menu-item"
      onClick={(event) => {
        event.currentTarget.closest<HTMLElement>('[popover]')?.hidePopover();
        run();
      }}
    >
      {label}
      {hint && <small>{hint}</small>}
    </button>
  );
}
