import type { VNode } from 'preact';
import { useErrorBoundary } from 'preact/hooks';
import type { Detail } from '../../../src/logger/protocol.ts';
import { BodyView } from '../body/body-view.tsx';
import { ChangesTab } from '../changes/changes.tsx';
import { editRequest, resend } from '../control/request-dialog.tsx';
import { Unsent } from '../control/unsent.tsx';
import { CopyItems } from '../copy/items.tsx';
import { Comment, PinButton } from '../history/pin.tsx';
import { StatusCode, Title } from '../list/marks.tsx';
import { overrideRow } from '../overrides/dialog.tsx';
import { fetchDetail } from '../state/api.ts';
import { type Row, selectedId } from '../state/exchanges.ts';
import { type DetailTab, detailTab } from '../state/view.ts';
import { Notice } from '../ui/blocks.tsx';
import { capitalized } from '../ui/format.ts';
import { IconButton } from '../ui/icon.tsx';
import { Popover } from '../ui/popover.tsx';
import { type Tab, Tabs } from '../ui/tabs.tsx';
import { useLatest } from '../ui/use-latest.ts';
import { CookiesTab } from './cookies.tsx';
import { Failures } from './failures.tsx';
import { HeadersTab } from './headers.tsx';
import { MessagesTab } from './messages.tsx';
import { RequestTab } from './request.tsx';
import { TimingTab } from './timing.tsx';

function ResponseTab({ detail }: { detail: Detail }): VNode {
  return (
    <>
      <Failures detail={detail} />
      <BodyView detail={detail} part="response" />
    </>
  );
}

const PANELS: Record<DetailTab, (props: { detail: Detail }) => VNode> = {
  headers: HeadersTab,
  request: RequestTab,
  response: ResponseTab,
  changes: ChangesTab,
  cookies: CookiesTab,
  timing: TimingTab,
  messages: MessagesTab,
};

function tabsOf(row: Row, changes = 0): Tab<DetailTab>[] {
  const hasMessages = row.kind === 'websocket' || row.type === 'text/event-stream' || row.messages;
  const extras: Partial<Record<DetailTab, Partial<Tab<DetailTab>>>> = {
    changes: { badge: changes, tone: 'changed', alert: row.attention ? 'Needs attention' : undefined },
    messages: { badge: row.messages },
  };
  const ids = (Object.keys(PANELS) as DetailTab[]).filter((id) => id !== 'messages' || hasMessages);
  return ids.map((id) => ({ id, ...extras[id] }));
}

function Actions({ row, detail }: { row: Row; detail: Detail }): VNode {
  return (
    <>
      {detail.kind === 'http' && (
        <>
          <IconButton icon="resend" label="Resend" text="Resend" onClick={() => resend(row)} />
          <IconButton icon="edit" label="Edit and resend" text="Edit" onClick={() => editRequest(row.id)} />
          <IconButton icon="override" label="Override" text="Override" onClick={() => overrideRow(row)} />
        </>
      )}
      <PinButton row={row} />
      <Popover icon="copy" label="Copy as" text="Copy" width={280}>
        <CopyItems row={row} known={detail} />
      </Popover>
    </>
  );
}

/** An odd body may defeat one view. That must not take the page with it. */
function Panel({ tab, detail }: { tab: DetailTab; detail: Detail }): VNode {
  const [error] = useErrorBoundary();
  const Content = PANELS[tab];
  return error ? <Notice tone="failed">This cannot be shown: {String(error)}</Notice> : <Content detail={detail} />;
}

export function DetailPane({ row }: { row: Row }): VNode {
  const { value, error } = useLatest(() => fetchDetail(row.id), row);
  // The earlier exchange stays for the moment that the next takes to load, so the pane does not blink.
  const detail = error && value?.id !== row.id ? undefined : value;
  const tabs = tabsOf(row, detail?.changes?.length);
  const tab = tabs.some(({ id }) => id === detailTab.value) ? detailTab.value : 'headers';
  return (
    <section class="detail stack" aria-label="Details">
      <header class="row">
        <StatusCode {...row} />
        <Title row={row} />
        {detail?.id === row.id && <Actions key={detail.id} row={row} detail={detail} />}
        <IconButton icon="close" label="Close the details" onClick={() => (selectedId.value = undefined)} />
      </header>
      <Tabs label="Details" tabs={tabs} current={tab} onChoose={(id) => (detailTab.value = id)} />
      <Comment row={row} />
      <Unsent row={row} />
      <div
        class="stack scrolls"
        role="tabpanel"
        aria-label={capitalized(tab)}
        aria-busy={detail?.id !== row.id}
        key={`${detail?.id} ${tab}`}
      >
        {error && <Notice tone="failed">{error}</Notice>}
        {detail && <Panel tab={tab} detail={detail} />}
      </div>
    </section>
  );
}
