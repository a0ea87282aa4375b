// Find belongs to a body and not to one view of it, so the text stays when another view is chosen.

import { signal, useSignal } from '@preact/signals';
import { type ComponentChildren, createContext, type VNode } from 'preact';
import { useContext, useEffect, useMemo } from 'preact/hooks';
import { MOST_FOUND } from '../text/rows.ts';
import { Input } from '../ui/form.tsx';
import { formatNumber } from '../ui/format.ts';
import { IconButton } from '../ui/icon.tsx';

/** `turn` is how many matches forward the user has gone. */
const FindContext = createContext(signal({ wanted: '', turn: 0 }));

/** What is wanted, what `find` finds for it, and the match that the user is at. It runs again when `source` changes. */
export function useFind<T>(source: unknown, find: (wanted: string) => T[]): { wanted: string; found: T[]; match?: T } {
  const { wanted, turn } = useContext(FindContext).value;
  const found = useMemo(() => (wanted ? find(wanted) : []), [source, wanted]);
  return { wanted, found, match: found.at(turn % found.length) };
}

/** Gives the views in it one Find, which starts with `initial`. */
export function FindScope({ initial = '', children }: { initial?: string; children: ComponentChildren }): VNode {
  const search = useSignal({ wanted: initial, turn: 0 });
  useEffect(() => {
    if (initial) search.value = { wanted: initial, turn: 0 };
  }, [initial]);
  return <FindContext.Provider value={search}>{children}</FindContext.Provider>;
}

export function FindBar({ count }: { count: number }): VNode {
  const search = useContext(FindContext);
  const { wanted, turn } = search.value;
  const set = (text: string): unknown => (search.value = { wanted: text, turn: 0 });
  const step = (by: number): unknown => (search.value = { wanted, turn: (turn + by + count) % count || 0 });
  const total = formatNumber(count) + (count === MOST_FOUND ? '+' : '');

  function onKeyDown(event: KeyboardEvent): void {
    const box = event.currentTarget as HTMLElement;
    if (event.key === 'Enter') step(event.shiftKey ? -1 : 1);
    if (event.key === 'Escape' && !wanted) box.closest('.content-view')?.querySelector<HTMLElement>('.lines')?.focus();
  }

  return (
    <div class="strip row">
      <Input label="Find in the body" type="search" placeholder="Find" value={wanted} set={set} onKeyDown={onKeyDown} />
      {wanted && <output class="muted cut">{count > 0 ? `${(turn % count) + 1} of ${total}` : 'Not found'}</output>}
      {count > 1 && (
        <>
          <IconButton icon="up" label="Previous match" onClick={() => step(-1)} />
          <IconButton icon="down" label="Next match" onClick={() => step(1)} />
        </>
      )}
    </div>
  );
}
