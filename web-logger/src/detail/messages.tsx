import type { VNode } from 'preact';
import { useCallback, useEffect, useMemo, useState } from 'preact/hooks';
import type { Detail } from '../../../src/logger/protocol.ts';
import { fromBase64 } from '../../../src/text/bytes.ts';
import { formatSize } from '../../../src/text/units.ts';
import type { RecordedMessage } from '../../../src/traffic/record.ts';
import { ContentView } from '../body/content-view.tsx';
import { FindScope } from '../body/find.tsx';
import type { Content } from '../body/load.ts';
import { JoinedView } from '../body/viewers/joined.tsx';
import { CommonBar, Gist } from '../body/viewers/records.tsx';
import { Hunks } from '../changes/hunks.tsx';
import { joinedText } from '../payloads/joined.ts';
import { type Common, commonOf } from '../payloads/records.ts';
import { hitIn } from '../state/hit.ts';
import { catchUp, type Numbered } from '../state/messages.ts';
import { inBackground } from '../text/background.ts';
import { Hint, Pending } from '../ui/blocks.tsx';
import { Input } from '../ui/form.tsx';
import { clip, counted, facts, formatClock } from '../ui/format.ts';
import { Icon } from '../ui/icon.tsx';
import { Tabs } from '../ui/tabs.tsx';
import { useAsync } from '../ui/use-async.ts';
import { useLatest } from '../ui/use-latest.ts';
import { ButtonLines } from '../ui/virtual-lines.tsx';
import { SendMessage } from './send-message.tsx';

const SAMPLED = 500;
const NOTHING_COMMON: Common = new Map();

function contentOf({ type, data, from }: RecordedMessage, url: string): Content {
  const origins = { contentType: '', mediaType: '', url, side: from === 'client' ? 'request' : 'response' } as const;
  if (type === 'binary') return { ...origins, bytes: fromBase64(data) };
  return { ...origins, bytes: new TextEncoder().encode(data), text: data };
}

function Rewritten({ message: { type, original = '', data } }: { message: Numbered }): VNode {
  const { value } = useAsync(
    (signal) =>
      type === 'binary'
        ? inBackground(signal, 'diffBytes', fromBase64(original), fromBase64(data))
        : inBackground(signal, 'diffTexts', original, data),
    [],
  );
  return <div class="rewritten">{value && <Hunks diff={value} />}</div>;
}

function Opened({ message, url, wanted }: { message: Numbered; url: string; wanted: string }): VNode {
  const { number, size, truncated, id, original } = message;
  return (
    <div class="opened stack ruled">
      {original !== undefined && <Rewritten message={message} />}
      <ContentView
        content={useMemo(() => contentOf(message, url), [message, url])}
        wanted={wanted}
        fileName={`message-${number + 1}`}
      >
        {facts(formatSize(size), truncated && 'cut in the record', id && `id ${clip(id, 60)}`)}
      </ContentView>
    </div>
  );
}

function MessageLine(props: { message: Numbered; startedAt: number; common: Common; wanted: string }): VNode {
  const { from, type, data, size, at, event, code, original, dropped, injected } = props.message;
  const kind = type === 'close' ? `close ${code ?? ''}` : type === 'binary' ? type : event;
  const isOut = from === 'client';
  return (
    <>
      <Icon name={isOut ? 'up' : 'down'} tone={isOut ? 'sending' : 'flowing'} label={`From the ${from}`} />
      {kind && <span class="tag">{clip(kind, 40)}</span>}
      {(dropped || original !== undefined) && <span class="tag changed">{dropped ? 'dropped' : 'changed'}</span>}
      {injected && <span class="tag changed">sent by you</span>}
      <Gist data={type === 'binary' ? '' : data} common={isOut ? NOTHING_COMMON : props.common} wanted={props.wanted} />
      <span class="muted">{formatSize(size)}</span>
      <span class="muted">{formatClock(props.startedAt + at)}</span>
    </>
  );
}

type Mode = 'Differences' | 'Whole' | 'Joined text';

function holding(messages: Numbered[], wanted: string): Numbered[] {
  const lower = wanted.toLowerCase();
  return lower ? messages.filter(({ data, event = '' }) => `${event} ${data}`.toLowerCase().includes(lower)) : messages;
}

function Messages({ detail, all }: { detail: Detail; all: Numbered[] }): VNode {
  const [wanted, setWanted] = useState('');
  const [opened, open] = useState<Numbered>();
  const [chosen, choose] = useState<Mode>();
  const hit = hitIn(detail.id, 'messages');
  useEffect(() => {
    if (!hit) return;
    setWanted(hit);
    open(holding(all, hit)[0]);
  }, [hit]);
  const shown = useMemo(() => holding(all, wanted), [all, wanted]);
  const keyOf = useCallback((index: number) => (shown[index] as Numbered).number, [shown]);
  const answers = useMemo(
    () =>
      all.filter(({ from, type, dropped }) => from === 'origin' && !dropped && (type === 'text' || type === 'event')),
    [all],
  );
  const shared = useMemo(() => commonOf(answers), [answers]);
  // Joining reads every message, so a long stream is judged by its start until the text is asked for.
  const joining = chosen === 'Joined text';
  const strands = useMemo(() => joinedText(joining ? answers : answers.slice(0, SAMPLED)), [answers, joining]);

  const modes: Mode[] = shared.size > 0 ? ['Differences', 'Whole'] : ['Whole'];
  if (strands.length > 0) modes.push('Joined text');
  const mode = chosen && modes.includes(chosen) ? chosen : (modes[0] as Mode);
  const common = mode === 'Differences' ? shared : NOTHING_COMMON;
  const openedAt = opened ? shown.indexOf(opened) : -1;
  const dropped = all[0]?.number ?? 0;
  return (
    <div class="stack">
      <div class="strip row">
        {modes.length > 1 && <Tabs<Mode> label="View" look="segmented" tabs={modes} current={mode} onChoose={choose} />}
        <span class="grow muted cut">
          {counted(shown.length, 'message')}
          {dropped > 0 && ` · ${counted(dropped, 'older one')} left the record`}
        </span>
        {mode !== 'Joined text' && (
          <Input label="Filter the messages" type="search" placeholder="Filter" value={wanted} set={setWanted} />
        )}
      </div>
      {mode === 'Joined text' ? (
        <FindScope>
          <div class="content-view stack">
            <JoinedView strands={strands} />
          </div>
        </FindScope>
      ) : (
        <>
          <CommonBar common={common} />
          <ButtonLines
            label="Messages"
            count={shown.length}
            tail
            keyOf={keyOf}
            target={openedAt < 0 ? undefined : openedAt}
            align="auto"
            onOpen={(index = -1) => open(shown[index])}
          >
            {(index) => (
              <MessageLine
                message={shown[index] as Numbered}
                startedAt={detail.startedAt}
                common={common}
                wanted={wanted}
              />
            )}
          </ButtonLines>
          {opened && <Opened key={opened.number} message={opened} url={detail.url} wanted={wanted} />}
        </>
      )}
    </div>
  );
}

function Recorded({ detail }: { detail: Detail }): VNode {
  const { value: all, error } = useLatest<Numbered[]>((earlier) => catchUp(detail.id, earlier), detail.messages);
  if (!all) return <Pending error={error} />;
  if (all.length === 0) return <Hint>{detail.state === 'open' ? 'No message yet.' : 'There were no messages.'}</Hint>;
  return <Messages detail={detail} all={all} />;
}

export function MessagesTab({ detail }: { detail: Detail }): VNode {
  return (
    <>
      <Recorded detail={detail} />
      {detail.state === 'open' && detail.response && <SendMessage detail={detail} />}
    </>
  );
}
