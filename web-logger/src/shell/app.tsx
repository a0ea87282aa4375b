import type { VNode } from 'preact';
import { ComparePane } from '../compare/compare-pane.tsx';
import { PausedPane } from '../control/paused-pane.tsx';
import { DetailPane } from '../detail/pane.tsx';
import { OlderBar } from '../history/older-bar.tsx';
import { EmptyList } from '../list/empty.tsx';
import { ExchangeList } from '../list/list.tsx';
import { RowMenu } from '../list/menu.tsx';
import { SelectionBar } from '../list/selection-bar.tsx';
import { Toolbar } from '../list/toolbar.tsx';
import { connection } from '../state/connection.ts';
import { selected } from '../state/exchanges.ts';
import { compared } from '../state/selection.ts';
import { dismiss, toast } from '../state/toast.ts';
import { token } from '../state/token.ts';
import { panel } from '../state/view.ts';
import { Link } from '../ui/blocks.tsx';
import { IconButton } from '../ui/icon.tsx';
import { StatusBar, TopBar } from './bars.tsx';
import { SignIn } from './sign-in.tsx';
import { SitesPanel } from './sites.tsx';
import { Split } from './split.tsx';

function Traffic(): VNode {
  const [row, pair] = [selected.value, compared.value];
  const comparison = pair && <ComparePane key={pair} rows={pair} />;
  const paused = row?.paused && (
    <PausedPane key={`${row.id} ${row.paused.on} ${row.paused.since}`} row={row} pause={row.paused} />
  );
  return (
    <main class="stack" hidden={panel.value !== 'traffic'}>
      <Toolbar />
      <Split second={comparison ?? paused ?? (row && <DetailPane row={row} />)}>
        <div class="stack">
          <OlderBar />
          <div class="list">
            <ExchangeList />
            <EmptyList />
          </div>
          <SelectionBar />
        </div>
      </Split>
      <RowMenu />
    </main>
  );
}

function Toast(): VNode {
  const shown = toast.value;
  return (
    <div class="toasts" role="status">
      {shown && (
        <div class={shown.failed ? 'toast row failed' : 'toast row'}>
          <span>{shown.text}</span>
          {shown.offer && (
            <Link
              onClick={() => {
                dismiss();
                shown.offer?.run();
              }}
            >
              {shown.offer.label}
            </Link>
          )}
          {(shown.failed || shown.offer) && <IconButton icon="close" label="Dismiss" onClick={dismiss} />}
        </div>
      )}
    </div>
  );
}

export function App(): VNode {
  if (!token.value || connection.value === 'refused') return <SignIn refused={token.value !== ''} />;
  return (
    <>
      <TopBar />
      <Traffic />
      {panel.value === 'sites' && <SitesPanel />}
      <StatusBar />
      <Toast />
    </>
  );
}
