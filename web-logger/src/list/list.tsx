import { useSignalEffect } from '@preact/signals';
import type { VNode } from 'preact';
import { useCallback, useLayoutEffect, useRef } from 'preact/hooks';
import { loadOlder, paging } from '../history/paging.ts';
import { type Row, selected } from '../state/exchanges.ts';
import { COLUMNS, type Column, cycleSorting, following, listedRows, sorting } from '../state/listing.ts';
import { compared } from '../state/selection.ts';
import { capitalized } from '../ui/format.ts';
import { Icon } from '../ui/icon.tsx';
import { isAtEnd, useTail } from '../ui/use-tail.ts';
import { useVirtual } from '../ui/use-virtual.ts';
import { onListKey, onListMenu, onListPress } from './input.ts';
import { ExchangeRow, spanOf } from './row.tsx';

/** Of a row and of the heading, as list.css has it. */
const ROW_HEIGHT = 26;
const OVERSCAN = 6;
const rowHeight = (): number => ROW_HEIGHT;

function Heading({ column }: { column: Column }): VNode {
  const direction = sorting.value?.column === column ? sorting.value.direction : undefined;
  return (
    <th scope="col" class={column} aria-sort={direction && (direction > 0 ? 'ascending' : 'descending')}>
      <button type="button" class="quiet small" onClick={() => cycleSorting(column)}>
        {capitalized(column)}
        {direction && <Icon name={direction > 0 ? 'up' : 'down'} tone="changed" />}
      </button>
    </th>
  );
}

export function ExchangeList(): VNode {
  const rows = listedRows.value;
  const scroller = useRef<HTMLDivElement>(null);
  const virtualizer = useVirtual(scroller, {
    count: rows.length,
    estimateSize: rowHeight,
    getItemKey: useCallback((index: number) => (rows[index] as Row).id, [rows]),
    // This holds the rows in view still while older ones leave the store.
    anchorTo: following.value || sorting.value ? 'start' : 'end',
    overscan: OVERSCAN,
    paddingStart: ROW_HEIGHT,
    scrollPaddingStart: ROW_HEIGHT,
  });
  const current = selected.value?.id;
  const idle = current === undefined && !compared.value;
  const followTail = useTail(scroller, following, idle && !sorting.value);

  function onScroll(): void {
    followTail();
    const isNearTop = !following.value && (scroller.current as HTMLElement).scrollTop < OVERSCAN * ROW_HEIGHT;
    if (isNearTop && !sorting.value && paging.value.state === 'idle') loadOlder();
  }

  useSignalEffect(() => {
    if (sorting.value) scroller.current?.scrollTo(0, 0);
  });

  // The pane's opening may take the room in which the row was, so this runs when the height changes too.
  useLayoutEffect(() => {
    const index = listedRows.peek().findIndex(({ id }) => id === current);
    if (index >= 0 && !following.peek()) virtualizer.scrollToIndex(index);
  }, [current, virtualizer, virtualizer.scrollRect?.height]);

  useLayoutEffect(() => {
    if (idle && !sorting.peek() && isAtEnd(scroller.current as HTMLElement)) following.value = true;
  }, [idle]);

  const pageLength = (): number => Math.floor((scroller.current as HTMLElement).clientHeight / ROW_HEIGHT) - 2;

  // A list that follows is drawn at its end, without waiting for the scrolling to get there.
  const items = virtualizer.getVirtualItems();
  const count = following.value
    ? Math.ceil((virtualizer.scrollRect?.height ?? 0) / ROW_HEIGHT) + OVERSCAN
    : items.length;
  const first = following.value ? Math.max(0, rows.length - count) : (items[0]?.index ?? 0);
  const inView = rows.slice(first, first + count);
  const span = spanOf(inView);
  return (
    <div class="scroller" ref={scroller} tabIndex={-1} onScroll={onScroll}>
      <table
        id="exchanges"
        // biome-ignore lint/a11y/noNoninteractiveElementToInteractiveRole: ARIA's grid pattern is built on a table
        role="grid"
        aria-label="Exchanges"
        aria-multiselectable
        aria-rowcount={rows.length + 1}
        aria-activedescendant={current === undefined ? undefined : `exchange-${current}`}
        tabIndex={0}
        style={{ height: `${virtualizer.getTotalSize()}px` }}
        onKeyDown={(event) => onListKey(event, pageLength())}
        onMouseDown={onListPress}
        onContextMenu={onListMenu}
      >
        <thead>
          <tr>
            <th scope="col" class="marks" aria-label="Marks" />
            {COLUMNS.map((column) => (
              <Heading key={column} column={column} />
            ))}
          </tr>
        </thead>
        <tbody style={{ transform: `translateY(${first * ROW_HEIGHT}px)` }}>
          {inView.map((row, at) => (
            <ExchangeRow key={row.id} row={row} index={first + at} span={span} />
          ))}
        </tbody>
      </table>
    </div>
  );
}
