import type { Signal } from '@preact/signals';
import type { RefObject } from 'preact';
import { useLayoutEffect, useRef } from 'preact/hooks';

export function isAtEnd({ scrollTop, scrollHeight, clientHeight }: HTMLElement): boolean {
  return scrollHeight - clientHeight - scrollTop < 2;
}

/**
 * Keeps a growing list at its end while `following` is true. Returns the scroll handler, with which scrolling up
 * ends the following, and scrolling down to the end takes it up again where `mayResume`.
 */
export function useTail(
  scroller: RefObject<HTMLElement | null>,
  following: Signal<boolean>,
  mayResume: boolean,
): () => void {
  const lastTop = useRef(0);

  function onScroll(): void {
    const element = scroller.current as HTMLElement;
    const moved = element.scrollTop - lastTop.current;
    if (moved < 0 && !isAtEnd(element)) following.value = false;
    if (moved > 0 && mayResume && isAtEnd(element)) following.value = true;
    lastTop.current = element.scrollTop;
  }

  const follows = following.value;
  // A scroll from before the following began must not end it.
  useLayoutEffect(() => {
    if (follows) lastTop.current = scroller.current?.scrollTop ?? 0;
  }, [follows]);
  useLayoutEffect(() => {
    const element = scroller.current;
    if (!follows || !element) return;
    // The user may have begun to scroll up since the last scroll event, and must not be pulled back.
    if (element.scrollTop < lastTop.current - 1 && !isAtEnd(element)) return;
    element.scrollTop = element.scrollHeight;
    lastTop.current = element.scrollTop;
  });
  return onScroll;
}
