import type { VNode } from 'preact';
import { older } from '../state/exchanges.ts';
import { activeFilter } from '../state/filter.ts';
import { Link } from '../ui/blocks.tsx';
import { counted } from '../ui/format.ts';
import { loadOlder, paging, stopLoading } from './paging.ts';

/** Above the list, while the history may have more for it. */
export function OlderBar(): VNode | null {
  const { state, error } = paging.value;
  if (state === 'ended') return null;
  const [noun, verb] = activeFilter.value ? ['hit', 'Search further'] : ['older exchange', 'Show more'];
  const words = {
    loading: activeFilter.value ? 'Searching the history…' : 'Reading the history…',
    stopped: error ?? 'Stopped.',
    idle: 'The history goes further back.',
  };
  return (
    <div class="strip row muted" role="toolbar" aria-label="History">
      <span class="grow cut" title={error}>
        {words[state]} {counted(older.value.size, noun)} so far.
      </span>
      {state === 'loading' ? (
        <Link key="stop" onClick={stopLoading}>
          Stop
        </Link>
      ) : (
        <Link onClick={loadOlder}>{verb}</Link>
      )}
    </div>
  );
}
