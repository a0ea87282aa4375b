import type { VNode } from 'preact';
import { useMemo, useState } from 'preact/hooks';
import { glimpse, parseTree } from '../../payloads/json.ts';
import {
  type Common,
  commonOf,
  differencesOf,
  type Leaf,
  MOST_RECORDS,
  type StreamRecord,
} from '../../payloads/records.ts';
import { MOST_FOUND, patternFor } from '../../text/rows.ts';
import { Tree } from '../../tree/tree.tsx';
import { Notice } from '../../ui/blocks.tsx';
import { Marked } from '../../ui/captured.tsx';
import { clip, formatNumber } from '../../ui/format.ts';
import { ButtonLines } from '../../ui/virtual-lines.tsx';
import { FindBar, FindScope, useFind } from '../find.tsx';
import { TextView } from './text.tsx';

const MOST_SHOWN = 12;

/** The end of a path, as far as it takes to hold a name: `content` for `choices.0.delta.content`. */
function shortPath(path: string): string {
  return /[^.]*(?:\.\d+)*$/.exec(path)?.[0] ?? path;
}

function Pairs({ pairs, wanted }: { pairs: Leaf[]; wanted?: string }): VNode[] {
  return pairs.slice(0, MOST_SHOWN).map(([path, value], at) => (
    <span key={at} class="pair" title={clip(path)}>
      <span class="muted">{clip(shortPath(path), 40)}: </span>
      <span class={`t-${value.type}`}>
        <Marked text={clip(glimpse(value, 120))} wanted={wanted} />
      </span>
    </span>
  ));
}

/** A row in one line: only the values in which it differs from most rows, where they have any in common. */
export function Gist({ data, common, wanted }: { data: string; common: Common; wanted?: string }): VNode {
  const pairs = useMemo(() => (common.size > 0 ? differencesOf(data, common) : undefined), [data, common]);
  const start = clip(data.slice(0, 400).replace(/\s+/g, ' '));
  return (
    <span class="data grow cut">
      {pairs?.length ? <Pairs pairs={pairs} wanted={wanted} /> : <Marked text={start} wanted={wanted} />}
    </span>
  );
}

/** What the rows below leave out. */
export function CommonBar({ common }: { common: Common }): VNode | null {
  if (common.size === 0) return null;
  return (
    <div class="strip row">
      <span class="muted cut">In most rows:</span>
      <code class="grow cut">
        <Pairs pairs={[...common]} />
      </code>
    </div>
  );
}

function OpenedRecord({ data, wanted }: { data: string; wanted: string }): VNode {
  const value = useMemo(() => parseTree(data), [data]);
  return (
    <div class="stack ruled">
      <FindScope initial={wanted}>
        {value ? <Tree value={value} label="Row" /> : <TextView text={data} label="Row" />}
      </FindScope>
    </div>
  );
}

export function matchingRecords(records: StreamRecord[], wanted: string): number[] {
  const pattern = patternFor(wanted, 'i');
  return records.flatMap(({ data }, at) => (pattern.test(data) ? at : [])).slice(0, MOST_FOUND);
}

export function RecordsView({ records }: { records: StreamRecord[] }): VNode {
  const common = useMemo(() => commonOf(records), [records]);
  const { wanted, found, match } = useFind(records, (text) => matchingRecords(records, text));
  const [clicked, setClicked] = useState<{ index?: number; since?: number }>();
  const opened = clicked && clicked.since === match ? clicked.index : match;
  const openedRecord = records[opened ?? -1];
  return (
    <div class="stack" style={{ '--digits': String(records.length).length }}>
      {records.length >= MOST_RECORDS - 1 && (
        <Notice tone="noted">This shows the first {formatNumber(MOST_RECORDS)} rows.</Notice>
      )}
      <CommonBar common={common} />
      <ButtonLines
        label="Rows"
        count={records.length}
        target={opened}
        align={opened === match ? 'center' : 'auto'}
        onOpen={(index) => setClicked({ index, since: match })}
      >
        {(index) => {
          const { data, event } = records[index] as StreamRecord;
          return (
            <>
              <span class="muted ordinal">{index + 1}</span>
              {event && <span class="tag">{clip(event, 40)}</span>}
              <Gist data={data} common={common} wanted={wanted} />
            </>
          );
        }}
      </ButtonLines>
      <FindBar count={found.length} />
      {openedRecord && <OpenedRecord key={opened} data={openedRecord.data} wanted={wanted} />}
    </div>
  );
}
