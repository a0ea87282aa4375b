import type { VNode } from 'preact';
import { useEffect, useRef, useState } from 'preact/hooks';
import type { OverrideSummary, Status } from '../../../src/logger/protocol.ts';
import { Switch } from '../control/switches.tsx';
import { apiJson, sendJson } from '../state/api.ts';
import { complain } from '../state/toast.ts';
import { Paged } from '../ui/blocks.tsx';
import { clip, counted } from '../ui/format.ts';
import { IconButton } from '../ui/icon.tsx';
import { useLatest } from '../ui/use-latest.ts';
import { editedRoute, routeOf } from './dialog.tsx';

function Item({ override, reload }: { override: OverrideSummary; reload(): void }): VNode {
  const { id, method, url, operation = '', filter, status, enabled, hits, error } = override;
  const name = clip(filter ?? (url ? `${method} ${url} ${operation}`.trim() : id));
  const change = (how: string, edits?: object): Promise<void> => sendJson(how, routeOf(id), edits).then(reload);
  return (
    <li class="entry row">
      <Switch label={name} on={enabled} set={(on) => change('PATCH', { enabled: on })} />
      <div class="grow">
        <code>{name}</code>
        <p class={error ? 'small toned failed' : 'small muted'}>
          {error ?? `Status ${status}, ${counted(hits, 'hit')}`}
        </p>
      </div>
      <IconButton icon="edit" label={`Edit ${name}`} onClick={() => (editedRoute.value = routeOf(id))} />
      <IconButton
        icon="trash"
        label={`Delete ${name}`}
        onClick={() => confirm(`Delete the override of ${name}?`) && change('DELETE').catch(complain)}
      />
    </li>
  );
}

export function OverridesPanel({ counts }: { counts?: Status['overrides'] }): VNode {
  const [changes, setChanges] = useState(0);
  const panel = useRef<HTMLDivElement>(null);
  const reload = (): void => setChanges((count) => count + 1);
  // An edit in the dialog, on disk or by an agent leaves the counts as they were.
  useEffect(() => panel.current?.closest('[popover]')?.addEventListener('beforetoggle', reload), []);
  const load = (): Promise<{ overrides: OverrideSummary[] }> =>
    counts ? apiJson('overrides') : Promise.resolve({ overrides: [] });
  const { value } = useLatest(load, JSON.stringify([counts, changes]));
  return (
    <div class="control-panel" ref={panel}>
      <h3>Overrides</h3>
      <p class="muted small">To make one, open an exchange, choose Override, and edit its answer.</p>
      <ul aria-label="Overrides">
        <Paged items={value?.overrides ?? []} step={100}>
          {(each) => <Item key={each.id} override={each} reload={reload} />}
        </Paged>
      </ul>
    </div>
  );
}
