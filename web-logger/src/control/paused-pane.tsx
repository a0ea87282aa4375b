// Takes the place of the details while the open exchange waits at a breakpoint.

import type { VNode } from 'preact';
import { useEffect, useLayoutEffect, useRef, useState } from 'preact/hooks';
import type { Detail, PausedMessage } from '../../../src/logger/protocol.ts';
import { ChangesTab } from '../changes/changes.tsx';
import { HeadersTab } from '../detail/headers.tsx';
import { RequestTab } from '../detail/request.tsx';
import { focusList } from '../list/input.ts';
import { Title } from '../list/marks.tsx';
import { apiJson, fetchDetail, sendJson } from '../state/api.ts';
import { type Row, selectedId } from '../state/exchanges.ts';
import { panel } from '../state/view.ts';
import { Pending } from '../ui/blocks.tsx';
import { isSubmitKey, SubmitButton, useAttempt } from '../ui/form.tsx';
import { Icon, IconButton } from '../ui/icon.tsx';
import { type Tab, Tabs } from '../ui/tabs.tsx';
import { useLatest } from '../ui/use-latest.ts';
import { editedFields, editsOf, type Message } from './draft.ts';
import { MessageForm } from './message-form.tsx';
import { formOf, release, releasedAt } from './state.ts';
import { draftOf, hasEdits, setTyped, typed } from './typed.ts';
import { Unsent } from './unsent.tsx';

type Pause = NonNullable<Row['paused']>;

const TABS: Record<Pause['on'], (Tab<string> | string)[]> = {
  request: [{ id: 'edit', label: 'Edit the request' }, { id: 'answer', label: 'Answer by hand' }, 'changes'],
  response: [{ id: 'edit', label: 'Edit the response' }, 'request', 'changes'],
};

const BLANK_ANSWER: Message = { status: 200, headers: ['Content-Type', 'application/json'], body: '' };

/** In milliseconds. A pause that appears this soon after a release cannot be ended yet, for nobody has read it. */
const SETTLING = 600;

function editable({ on, method, url, status, headers, body, bodyBase64 }: PausedMessage): Message {
  return on === 'request' ? { method, url, headers, body, bodyBase64 } : { status, headers, body };
}

/** Clients give up after a while, so the time is worth seeing. */
function Waited({ since }: Pause): VNode {
  const [now, setNow] = useState(Date.now());
  useEffect(() => {
    const timer = setInterval(() => setNow(Date.now()), 1000);
    return () => clearInterval(timer);
  }, []);
  const seconds = Math.max(0, Math.floor((now - since) / 1000));
  return (
    <span title="How long the client has waited">
      {Math.floor(seconds / 60)}:{String(seconds % 60).padStart(2, '0')}
    </span>
  );
}

/** The web logger's breakpoints stand before the site files, which may change an edit again. */
function SitesAfter({ detail, pause }: { detail: Detail; pause: Pause }): VNode | null {
  const running = detail.sites.filter((name) => !detail.sitesOff?.includes(name));
  if (running.length === 0 || detail.sites.includes(pause.site)) return null;
  const text = `Then ${running.join(' and ')} will work on it`;
  return (
    <span class="muted small cut optional" title={text}>
      {text}
    </span>
  );
}

function Recorded({ detail, view }: { detail: Detail; view: string }): VNode {
  if (view === 'changes') return <ChangesTab detail={detail} />;
  return (
    <>
      <HeadersTab detail={detail} />
      <RequestTab detail={detail} />
    </>
  );
}

/** Give it a key for each pause. */
export function PausedPane({ row, pause }: { row: Row; pause: Pause }): VNode {
  const { id } = row;
  const pane = useRef<HTMLElement>(null);
  const [view, setView] = useState('edit');
  const { fault, attempt } = useAttempt();
  // The row changes when a body that was still coming has come.
  const { value: waiting, error } = useLatest(() => apiJson<PausedMessage>(`exchanges/${id}/paused`), row);
  const { value: detail } = useLatest(() => fetchDetail(id), row);
  const name = formOf(row);
  const [settled, setSettled] = useState(performance.now() - releasedAt > SETTLING);
  useEffect(() => {
    setTyped(name, {});
    const timer = setTimeout(() => setSettled(true), SETTLING);
    return () => clearTimeout(timer);
  }, []);
  const form = view === 'answer' ? 'answer' : 'edit';
  const message = form === 'answer' ? BLANK_ANSWER : waiting && editable(waiting);
  const isReady = Boolean(message || error) && (settled || hasEdits(typed.value[name]));

  function goOn(asOverride = false): void {
    if (!isReady) return;
    void attempt(async () => {
      const edits = { ...(form === 'answer' && BLANK_ANSWER), ...(message && editsOf(message, draftOf(name, form))) };
      if (asOverride) await sendJson('POST', `exchanges/${id}/override`, edits);
      await release(row, 'resume', edits);
    });
  }

  useLayoutEffect(() => {
    const onKeyDown = (event: KeyboardEvent): void => {
      if (!isSubmitKey(event) || panel.value !== 'traffic' || document.querySelector('dialog[open]')) return;
      event.preventDefault();
      goOn();
    };
    window.addEventListener('keydown', onKeyDown);
    return () => window.removeEventListener('keydown', onKeyDown);
  });
  useLayoutEffect(() => () => pane.current?.contains(document.activeElement) && focusList(), []);

  return (
    <section class="detail stack paused-pane" aria-label="Paused exchange" ref={pane}>
      <header class="row">
        <span class="paused-label row urgent small" title={`Paused by ${pause.site}`}>
          <Icon name="pause" />
          {pause.on === 'request' ? 'Request paused' : 'Response paused'}
          <Waited {...pause} />
        </span>
        <Title row={row} />
        <IconButton icon="close" label="Close, and leave it paused" onClick={() => (selectedId.value = undefined)} />
      </header>
      <Tabs label="Paused exchange" tabs={TABS[pause.on]} current={view} onChoose={setView} />
      <Unsent row={row} />
      <div class="stack scrolls" role="tabpanel" key={view}>
        {view !== form && detail && <Recorded detail={detail} view={view} />}
        {view === form && !message && <Pending error={error} />}
        {view === form && message && (
          <MessageForm
            form={name}
            slot={form}
            message={message}
            bodyProblem={waiting?.bodyProblem}
            isNew={form === 'answer'}
          />
        )}
      </div>
      {fault}
      <footer class="row foot">
        <SubmitButton disabled={!isReady} onClick={() => goOn()}>
          <Icon name="play" />
          {form === 'answer' ? 'Send the answer' : 'Resume'}
        </SubmitButton>
        <button
          type="button"
          title="Send this answer, and keep it for the next request like this one"
          onClick={() => (pause.on === 'request' && form === 'edit' ? setView('answer') : goOn(true))}
          disabled={!isReady}
        >
          Override
        </button>
        <button
          type="button"
          class="toned failed"
          title="Cut the client's request off"
          onClick={() => attempt(() => release(row, 'abort'))}
          disabled={!isReady}
        >
          Abort
        </button>
        {detail && form === 'edit' && <SitesAfter detail={detail} pause={pause} />}
        {message && editedFields(message, draftOf(name, form)).length > 0 && (
          <button type="button" class="quiet far" onClick={() => setTyped(name, { [form]: {} })}>
            Undo all edits
          </button>
        )}
      </footer>
    </section>
  );
}
