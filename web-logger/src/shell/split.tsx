import type { ComponentChildren, VNode } from 'preact';
import { useRef } from 'preact/hooks';
import { stored } from '../state/stored.ts';

/** The first pane's share of the room, in percent. */
const share = stored<string>('split', '42');

function resize(percent: number): void {
  share.value = Math.max(15, Math.min(80, percent)).toFixed(1);
}

/** Two panes with a handle between them: side by side, or one above the other in a narrow window. */
export function Split({ children, second }: { children: ComponentChildren; second?: VNode }): VNode {
  const frame = useRef<HTMLDivElement>(null);

  function onPointerMove({ currentTarget, pointerId, clientX, clientY }: PointerEvent): void {
    if (!frame.current || !(currentTarget as Element).hasPointerCapture(pointerId)) return;
    const { left, top, width, height } = frame.current.getBoundingClientRect();
    const stacked = getComputedStyle(frame.current).flexDirection === 'column';
    resize(100 * (stacked ? (clientY - top) / height : (clientX - left) / width));
  }

  function onKeyDown({ key }: KeyboardEvent): void {
    const step = { ArrowLeft: -3, ArrowUp: -3, ArrowRight: 3, ArrowDown: 3 }[key];
    if (step) resize(Number(share.value) + step);
  }

  return (
    <div class="split" ref={frame}>
      <div class="first" style={{ flexBasis: second ? `${share.value}%` : '100%' }}>
        {children}
      </div>
      {second && (
        <hr
          aria-label="Resize the list"
          aria-valuenow={Number(share.value)}
          tabIndex={0}
          onPointerDown={(event) => event.currentTarget.setPointerCapture(event.pointerId)}
          onPointerMove={onPointerMove}
          onKeyDown={onKeyDown}
        />
      )}
      {second}
    </div>
  );
}
