import type { VNode } from 'preact';
import { useRef } from 'preact/hooks';
import { historyIsOn } from '../history/paging.ts';
import { api } from '../state/api.ts';
import { allRows, frozen, selectedId, togglePause, unlist } from '../state/exchanges.ts';
import { activeFilter, hasTerm, toggleTerm } from '../state/filter.ts';
import { importHar } from '../state/har.ts';
import { following, grouping, matchingRows, sorting, toggleFollowing } from '../state/listing.ts';
import { announce } from '../state/toast.ts';
import { IconButton } from '../ui/icon.tsx';
import { MenuItem, Popover } from '../ui/popover.tsx';
import { ExportMenu } from './export-menu.tsx';
import { FilterBox } from './filter-box.tsx';

function clear(): Promise<void> {
  return announce(async () => {
    await api('exchanges', { method: 'DELETE' });
    unlist(new Set(allRows.value.filter(({ pinned, paused }) => !pinned && !paused).map(({ id }) => id)));
    selectedId.value = undefined;
    following.value = sorting.value === undefined;
    return 'Cleared';
  });
}

function Chip({ term, label }: { term: string; label: string }): VNode {
  return (
    <button
      type="button"
      class="chip optional"
      aria-pressed={hasTerm(term)}
      title={term}
      onClick={() => toggleTerm(term)}
    >
      {label}
    </button>
  );
}

export function Toolbar(): VNode {
  const picker = useRef<HTMLInputElement>(null);
  const what = activeFilter.value ? 'the matches' : 'all';
  return (
    <div class="toolbar row">
      <IconButton
        icon={frozen.value ? 'play' : 'pause'}
        label="Freeze the list"
        aria-pressed={frozen.value !== undefined}
        onClick={togglePause}
      />
      {historyIsOn.value ? (
        <Popover icon="clear" label="Clear all exchanges" width={300}>
          <MenuItem
            label="Clear the list and the history"
            hint="Pinned exchanges stay. It cannot be undone"
            run={clear}
          />
        </Popover>
      ) : (
        <IconButton icon="clear" label="Clear all exchanges" onClick={clear} />
      )}
      <IconButton icon="tail" label="Follow the newest" aria-pressed={following.value} onClick={toggleFollowing} />
      <IconButton
        icon="group"
        label="Group by page load"
        aria-pressed={grouping.value !== ''}
        onClick={() => (grouping.value = grouping.value ? '' : 'page')}
      />
      <FilterBox />
      <Chip term="is:changed" label="Changed" />
      <Chip term="is:error" label="Errors" />
      <IconButton icon="import" label="Import HAR" text="Import" onClick={() => picker.current?.click()} />
      <input
        ref={picker}
        type="file"
        accept=".har,.json"
        multiple
        hidden
        onChange={({ currentTarget }) => {
          void importHar(currentTarget.files ?? []);
          currentTarget.value = '';
        }}
      />
      <ExportMenu label="Export HAR" what={what} rows={() => matchingRows.value} />
    </div>
  );
}
