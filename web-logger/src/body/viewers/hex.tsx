import { computed } from '@preact/signals';
import type { VNode } from 'preact';
import { useMemo } from 'preact/hooks';
import { latin1 } from '../../../../src/text/bytes.ts';
import { findAll } from '../../text/rows.ts';
import { Notice } from '../../ui/blocks.tsx';
import { VirtualLines } from '../../ui/virtual-lines.tsx';
import { FindBar, useFind } from '../find.tsx';

const WIDTH = 16;
const MOST_BYTES = 8 * 1024 * 1024;

function HexRow({ bytes, offset, match }: { bytes: Uint8Array; offset: number; match: [number, number] }): VNode {
  const pairs = Array.from(bytes, (byte, at) => (at === WIDTH / 2 ? ' ' : '') + byte.toString(16).padStart(2, '0'));
  const text = latin1(bytes).replace(/[^ -~]/g, '·');
  const [from, to] = match.map((at) => Math.max(0, at - offset));
  const found = text.slice(from, to);
  return (
    <div class="hex">
      <span class="muted">{offset.toString(16).padStart(6, '0')}</span>
      {`  ${pairs.join(' ').padEnd(WIDTH * 3)}  `}
      <span class="t-string">
        {text.slice(0, from)}
        {found && <mark class="found current">{found}</mark>}
        {text.slice(to)}
      </span>
    </div>
  );
}

export function HexView({ bytes }: { bytes: Uint8Array }): VNode {
  const needleOf = (text: string): string => latin1(new TextEncoder().encode(text));
  // It is made only when something is looked for, and then once.
  const haystack = useMemo(() => computed(() => latin1(bytes.subarray(0, MOST_BYTES))), [bytes]);
  const { wanted, found, match: start } = useFind(bytes, (text) => findAll(haystack.value, needleOf(text)));
  const match: [number, number] = start === undefined ? [0, 0] : [start, start + needleOf(wanted).length];
  return (
    <>
      {bytes.length > MOST_BYTES && <Notice tone="noted">This shows the first 8 MiB. The download has all.</Notice>}
      <VirtualLines
        label="Bytes"
        count={Math.ceil(Math.min(bytes.length, MOST_BYTES) / WIDTH)}
        height={18}
        target={start && Math.floor(start / WIDTH)}
      >
        {(row) => <HexRow bytes={bytes.subarray(row * WIDTH, (row + 1) * WIDTH)} offset={row * WIDTH} match={match} />}
      </VirtualLines>
      <FindBar count={found.length} />
    </>
  );
}
