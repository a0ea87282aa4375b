import type { VNode } from 'preact';
import { formatSize } from '../../../src/text/units.ts';
import { ControlBar } from '../control/bar.tsx';
import logo from '../icon.svg';
import { failureOf } from '../list/marks.tsx';
import { connection, status } from '../state/connection.ts';
import { allRows, frozen, heldBack } from '../state/exchanges.ts';
import { matches, searching } from '../state/filter.ts';
import { matchingRows } from '../state/listing.ts';
import { panel, theme } from '../state/view.ts';
import { Link } from '../ui/blocks.tsx';
import { counted, formatNumber } from '../ui/format.ts';
import { Icon, IconButton } from '../ui/icon.tsx';
import { Tabs } from '../ui/tabs.tsx';

const NEXT_THEME = { system: 'light', light: 'dark', dark: 'system' } as const;
const CONNECTION = { connecting: 'Connecting…', live: 'Live', lost: 'Disconnected, trying again…', refused: '' };

export function Brand(): VNode {
  return (
    <h1 class="brand row">
      <img src={logo} alt="" width={20} height={20} />
      Mumpsimus
    </h1>
  );
}

export function TopBar(): VNode {
  const { sites = [], errors = [], proxy } = status.value ?? {};
  return (
    <header class="topbar row">
      <Brand />
      <Tabs
        label="Panels"
        tabs={['traffic', { id: 'sites', badge: errors.length || sites.length, tone: errors[0] && 'failed' }]}
        current={panel.value}
        onChoose={(id) => (panel.value = id)}
      />
      <ControlBar />
      <output class={`connection row cut small ${connection.value}`} aria-label="Connection">
        {CONNECTION[connection.value]}
        {connection.value === 'live' && <span class="muted">{proxy?.replace('http://', '')}</span>}
      </output>
      <IconButton
        icon={theme.value}
        label={`Theme: ${theme.value}`}
        onClick={() => (theme.value = NEXT_THEME[theme.value])}
      />
    </header>
  );
}

export function StatusBar(): VNode {
  const rows = matchingRows.value;
  let [size, changed, failed] = [0, 0, 0];
  for (const row of rows) {
    size += row.size ?? 0;
    changed += Number(row.changed);
    failed += Number(failureOf(row) !== undefined);
  }
  const history = status.value?.history;
  const error = status.value?.errors.at(-1);
  return (
    <footer class="statusbar row foot cut muted small">
      <span class="count" aria-busy={searching.value}>
        {matches.value && `${formatNumber(rows.length)} of `}
        {counted(allRows.value.length, 'exchange')}
      </span>
      <span class="optional">{formatSize(size)}</span>
      {changed > 0 && <span class="optional">{formatNumber(changed)} changed</span>}
      {failed > 0 && <span>{formatNumber(failed)} failed</span>}
      {searching.value && <span>Searching…</span>}
      {frozen.value && <span class="toned noted">Frozen, {formatNumber(heldBack.value)} new</span>}
      {history?.on && (
        <span class={history.problem ? 'toned noted' : ''} title={history.problem}>
          {history.problem ? 'History has a problem' : 'History is on'}
        </span>
      )}
      {error && (
        <Link look="failed far" onClick={() => (panel.value = 'sites')}>
          <Icon name="error" />
          <span class="cut">{error.name} does not load</span>
        </Link>
      )}
    </footer>
  );
}
