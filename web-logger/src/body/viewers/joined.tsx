import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import type { Strand } from '../../payloads/joined.ts';
import { copy } from '../../state/toast.ts';
import { findAll } from '../../text/rows.ts';
import { clip, counted } from '../../ui/format.ts';
import { IconButton } from '../../ui/icon.tsx';
import { Tabs } from '../../ui/tabs.tsx';
import { useFind } from '../find.tsx';
import { TextView } from './text.tsx';

const ANSWER = /(?:^|\.)(?:content|text|response)$/;

export function strandsWith(strands: Strand[], wanted: string): number[] {
  return strands.flatMap(({ text }, at) => findAll(text, wanted, 1).map(() => at));
}

/** The text of a streamed answer. Where several came side by side, each has a tab. */
export function JoinedView({ strands }: { strands: Strand[] }): VNode {
  const [chosen, choose] = useState<string>();
  const [holding] = useFind(strands, (wanted) => strandsWith(strands, wanted)).found;
  const answer = strands.findIndex(({ path }) => ANSWER.test(path));
  const current = chosen ?? String(holding ?? Math.max(0, answer));
  const { path, text, pieces } = strands[Number(current)] ?? (strands[0] as Strand);
  const tabs = strands.map((strand, at) => ({ id: String(at), label: clip(strand.path.split('.').at(-1) ?? '', 40) }));
  return (
    <>
      {tabs.length > 1 && <Tabs label="Texts" tabs={tabs} current={current} onChoose={choose} />}
      <div class="strip row muted">
        <span class="grow">
          {counted(pieces, 'piece')} of <code>{clip(path, 100)}</code>
        </span>
        <IconButton icon="copy" label="Copy the joined text" onClick={() => copy('the joined text', text)} />
      </div>
      <TextView key={current} text={text} label="Joined text" prose />
    </>
  );
}
