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
  /** Starts at the last row, and stays there as rows are added. */
  tail?: boolean;
  keyOf?(index: number): number;
  children(index: number): ComponentChildren;
}

/** Any number of rows, of which only those in view exist. */
export function VirtualLines({
  label,
  count,
  height,
  target,
  tail = false,
  keyOf,
  children,
}: VirtualLinesProps): VNode {
  const scroller = useRef<HTMLElement>(null);
  const following = useSignal(tail);
  const virtualizer = useVirtual(scroller, {
    count,
    estimateSize: useCallback(() => height, [height]),
    getItemKey: keyOf,
    anchorTo: tail && !following.value ? 'end' : 'start',
  });
  const onScroll = useTail(scroller, following, tail);
  useLayoutEffect(() => {
    if (target !== undefined) virtualizer.scrollToIndex(target, { align: 'center' });
  }, [virtualizer, target]);

  const items = virtualizer.getVirtualItems();
  return (
    // biome-ignore lint/a11y/noNoninteractiveTabindex: what scrolls must be reachable from the keyboard
    <section class="lines" ref={scroller} aria-label={label} tabIndex={0} onScroll={onScroll}>
      <div style={{ height: `${virtualizer.getTotalSize()}px`, paddingTop: `${items[0]?.start ?? 0}px` }}>
        {items.map(({ index, key }) => (
          <div key={key} data-index={index} ref={virtualizer.measureElement}>
            {children(index)}
          </div>
        ))}
      </div>
    </section>
  );
}
