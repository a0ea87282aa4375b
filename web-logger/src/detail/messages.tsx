import type { VNode } from 'preact';
import { useCallback, useMemo, useState } from 'preact/hooks';
import type { Detail, MessagePage } from '../../../src/logger/protocol.ts';
import { formatSize } from '../../../src/text/units.ts';
import type { RecordedMessage } from '../../../src/traffic/record.ts';
import { ContentView } from '../body/content-view.tsx';
import type { Content } from '../body/load.ts';
import { Hunks } from '../changes/hunks.tsx';
import { apiJson } from '../state/api.ts';
import { inBackground } from '../text/background.ts';
import { fromBase64 } from '../text/bytes.ts';
import { Hint, Notice } from '../ui/blocks.tsx';
import { clip, counted, formatClock } from '../ui/format.ts';
import { Icon } from '../ui/icon.tsx';
import { useAsync } from '../ui/use-async.ts';
import { useLatest } from '../ui/use-latest.ts';
import { VirtualLines } from '../ui/virtual-lines.tsx';

type Numbered = RecordedMessage & { number: number };

/** Adds the messages that have come since, and lets go of those that have left the record. */
async function catchUp(id: number, earlier: Numbered[] = []): Promise<Numbered[]> {
  let messages = earlier;
  for (let total: number | undefined; ; ) {
    const page = await apiJson<MessagePage>(`exchanges/${id}/messages?from=${(messages.at(-1)?.number ?? -1) + 1}`);
    const fresh = page.messages.map((message, index) => ({ ...message, number: page.from + index }));
    messages = messages.filter(({ number }) => number >= page.dropped).concat(fresh);
    total ??= page.total;
    if (page.from + fresh.length >= total) return messages;
  }
}

function contentOf({ type, data }: RecordedMessage): Content {
  if (type === 'binary') return { bytes: fromBase64(data), contentType: '', mediaType: '' };
  return { bytes: new TextEncoder().encode(data), text: data, contentType: '', mediaType: '' };
}

function Rewritten({ before, after }: { before: string; after: string }): VNode {
  const { value } = useAsync((signal) => inBackground(signal, 'diffTexts', before, after), []);
  return <div class="rewritten">{value && <Hunks diff={value} />}</div>;
}

function Opened({ message }: { message: Numbered }): VNode {
  const { number, size, truncated, id, original, type } = message;
  const facts = [formatSize(size), truncated && 'cut in the record', id && `id ${clip(id, 60)}`];
  return (
    <div class="opened">
      {original !== undefined && type !== 'binary' && <Rewritten before={original} after={message.data} />}
      <ContentView content={useMemo(() => contentOf(message), [message])} fileName={`message-${number + 1}`}>
        {facts.filter(Boolean).join(' · ')}
      </ContentView>
    </div>
  );
}

function MessageLine(props: { message: Numbered; startedAt: number; open: boolean; onOpen(): void }): VNode {
  const { from, type, data, size, at, event, code, original, dropped } = props.message;
  const kind = type === 'close' ? `close ${code ?? ''}` : type === 'binary' ? type : event;
  return (
    <button type="button" class={`message ${from}`} aria-pressed={props.open} onClick={props.onOpen}>
      <Icon name={from === 'client' ? 'up' : 'down'} label={`From the ${from}`} />
      {kind && <span class="tag">{clip(kind, 40)}</span>}
      {(dropped || original !== undefined) && <span class="tag changed">{dropped ? 'dropped' : 'changed'}</span>}
      <span class="data">{type !== 'binary' && clip(data.slice(0, 400).replace(/\s+/g, ' '))}</span>
      <span class="muted">{formatSize(size)}</span>
      <span class="muted">{formatClock(props.startedAt + at)}</span>
    </button>
  );
}

export function MessagesTab({ detail }: { detail: Detail }): VNode {
  const { value: all, error } = useLatest<Numbered[]>((earlier) => catchUp(detail.id, earlier), detail.messages);
  const [wanted, setWanted] = useState('');
  const [opened, open] = useState<Numbered>();
  const shown = useMemo(() => {
    const lower = wanted.toLowerCase();
    return (
      (lower ? all?.filter(({ data, event = '' }) => `${event} ${data}`.toLowerCase().includes(lower)) : all) ?? []
    );
  }, [all, wanted]);
  const keyOf = useCallback((index: number) => (shown[index] as Numbered).number, [shown]);
  if (!all) return error ? <Notice tone="failed">{error}</Notice> : <Hint>Loading…</Hint>;
  if (!all[0]) return <Hint>{detail.state === 'open' ? 'No message yet.' : 'There were no messages.'}</Hint>;

  return (
    <div class="messages">
      <div class="content-bar">
        <input
          type="search"
          aria-label="Filter the messages"
          placeholder="Filter"
          value={wanted}
          onInput={(event) => setWanted(event.currentTarget.value)}
        />
        <span class="muted facts">
          {counted(shown.length, 'message')}
          {all[0].number > 0 && ` · ${counted(all[0].number, 'older one')} left the record`}
        </span>
      </div>
      <VirtualLines label="Messages" count={shown.length} height={25} tail keyOf={keyOf}>
        {(index) => {
          const message = shown[index] as Numbered;
          return (
            <MessageLine
              message={message}
              startedAt={detail.startedAt}
              open={message === opened}
              onOpen={() => open(message === opened ? undefined : message)}
            />
          );
        }}
      </VirtualLines>
      {opened && <Opened key={opened.number} message={opened} />}
    </div>
  );
}
