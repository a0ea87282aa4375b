import { useSignal } from '@preact/signals';
import type { ComponentChildren, VNode } from 'preact';
import { useCallback, useLayoutEffect, useRef } from 'preact/hooks';
import { useTail } from './use-tail.ts';
import { useVirtual } from './use-virtual.ts';

interface VirtualLinesProps {
  label: string;
  count: number;
  /** A row's usual height. Each is measured once it is drawn. */
  height: number;
  /** The row to bring into view. */
  target?: number;
  align?: 'center' | 'auto';
  /** Attributes of the element that scrolls and takes the focus. */
  frame?: { role?: 'tree'; 'aria-activedescendant'?: string; onKeyDown?(event: KeyboardEvent): void };
  /** Starts at the last row, and stays there as rows are added. */
  tail?: boolean;
  keyOf?(index: number): number;
  children(index: number): ComponentChildren;
}

/** For rows that are buttons: the arrow keys press the next one and the one before. */
function stepThroughButtons(event: KeyboardEvent): void {
  const step = { ArrowDown: 1, ArrowUp: -1 }[event.key];
  if (!step) return;
  event.preventDefault();
  const frame = event.currentTarget as HTMLElement;
  const buttons = [...frame.querySelectorAll('button')];
  const at = buttons.findIndex((button) => button.ariaPressed === 'true');
  const top = frame.getBoundingClientRect().top;
  const next = at < 0 ? buttons.find((button) => button.getBoundingClientRect().top >= top) : buttons[at + step];
  next?.click();
  next?.scrollIntoView({ block: 'nearest' });
  frame.focus();
}

/** Any number of rows, of which only those in view exist. */
export function VirtualLines(props: VirtualLinesProps): VNode {
  const { label, count, height, target, align = 'center', frame, tail = false, keyOf, children } = props;
  const scroller = useRef<HTMLDivElement>(null);
  const following = useSignal(tail);
  const virtualizer = useVirtual(scroller, {
    count,
    estimateSize: useCallback(() => height, [height]),
    getItemKey: keyOf,
    anchorTo: tail && !following.value ? 'end' : 'start',
  });
  const onScroll = useTail(scroller, following, tail && target === undefined);
  const targetKey = target !== undefined && keyOf ? keyOf(target) : target;
  useLayoutEffect(() => {
    if (target === undefined) return;
    following.value = false;
    virtualizer.scrollToIndex(target, { align });
    // Opening a row takes room from the list, and may take the room in which that row was.
  }, [virtualizer, targetKey, virtualizer.scrollRect?.height]);

  const items = virtualizer.getVirtualItems();
  return (
    // biome-ignore lint/a11y: what scrolls must be reachable from the keyboard, and a section cannot be a tree
    <div class="lines" role="region" ref={scroller} aria-label={label} tabIndex={0} onScroll={onScroll} {...frame}>
      <div style={{ height: `${virtualizer.getTotalSize()}px`, paddingTop: `${items[0]?.start ?? 0}px` }}>
        {items.map(({ index, key }) => (
          <div key={key} data-index={index} ref={virtualizer.measureElement}>
            {children(index)}
          </div>
        ))}
      </div>
    </div>
  );
}

type ButtonLinesProps = Omit<VirtualLinesProps, 'height' | 'frame'> & { onOpen(index: number | undefined): void };

/** Rows that are buttons, of which the `target` is open. A click on that one closes it. */
export function ButtonLines({ onOpen, children, ...lines }: ButtonLinesProps): VNode {
  return (
    <VirtualLines {...lines} height={25} frame={{ onKeyDown: stepThroughButtons }}>
      {(index) => {
        const isOpen = index === lines.target;
        const toggle = (): void => onOpen(isOpen ? undefined : index);
        return (
          <button type="button" class="message wide" tabIndex={-1} aria-pressed={isOpen} onClick={toggle}>
            {children(index)}
          </button>
        );
      }}
    </VirtualLines>
  );
}
