import type { VNode } from 'preact';
import { useMemo } from 'preact/hooks';
import type { Detail } from '../../../src/logger/protocol.ts';
import { BodyDiff } from '../changes/body-diff.tsx';
import { HeadDiff } from '../changes/head-diff.tsx';
import { StatusCode, Title } from '../list/marks.tsx';
import { fetchDetail } from '../state/api.ts';
import { type Row, rowById, selectedId } from '../state/exchanges.ts';
import { compared } from '../state/selection.ts';
import { Hint, Notice, Section } from '../ui/blocks.tsx';
import { capitalized, formatClock, formatDuration } from '../ui/format.ts';
import { IconButton } from '../ui/icon.tsx';
import { useLatest } from '../ui/use-latest.ts';
import { Endings, MessagesDiff } from './streams.tsx';

function Contender({ row, first }: { row: Row; first: boolean }): VNode {
  return (
    <button type="button" class="wide" title="Open this exchange" onClick={() => (selectedId.value = row.id)}>
      <span class={`badge ${first ? 'failed' : 'added'}`}>{first ? '−' : '+'}</span>
      <StatusCode {...row} />
      <Title row={row} as="span" />
      {row.timings.end !== undefined && <span class="muted">{formatDuration(row.timings.end)}</span>}
      <span class="muted">{formatClock(row.startedAt)}</span>
    </button>
  );
}

function Side({ part, pair }: { part: 'request' | 'response'; pair: [Detail, Detail] }): VNode {
  const [first, second] = [pair[0][part], pair[1][part]];
  const lack = first || second ? `Only the ${first ? 'first' : 'second'} has a response.` : 'Neither has one.';
  return (
    <Section title={capitalized(part)}>
      {first && second ? <HeadDiff before={first} after={second} /> : <Hint>{lack}</Hint>}
      {first && second && first.body.size + second.body.size > 0 && (
        <BodyDiff before={{ detail: pair[0], part }} after={{ detail: pair[1], part }} labels={['First', 'Second']} />
      )}
    </Section>
  );
}

/** Two exchanges as their clients saw them, with what differs marked. */
export function ComparePane({ rows }: { rows: [Row, Row] }): VNode {
  const [first, second] = rows.map((row) => rowById(row.id) ?? row) as [Row, Row];
  const version = useMemo(() => ({}), [first, second]);
  const { value: pair, error } = useLatest(() => Promise.all([fetchDetail(first.id), fetchDetail(second.id)]), version);
  return (
    <section class="detail stack" aria-label="Comparison">
      <header class="row">
        <h2 class="grow">Compare</h2>
        <IconButton icon="swap" label="Swap the two" onClick={() => (compared.value = [second, first])} />
        <IconButton icon="close" label="Close the comparison" onClick={() => (compared.value = undefined)} />
      </header>
      <div class="contenders">
        <Contender row={first} first />
        <Contender row={second} first={false} />
      </div>
      <div class="stack scrolls">
        {error && <Notice tone="failed">{error}</Notice>}
        {pair && (
          <div class="changes">
            <Endings pair={pair} />
            <Side part="request" pair={pair} />
            <Side part="response" pair={pair} />
            {pair.some(({ messages }) => messages) && <MessagesDiff pair={pair} />}
          </div>
        )}
      </div>
    </section>
  );
}
