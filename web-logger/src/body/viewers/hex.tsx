import type { VNode } from 'preact';
import { useMemo } from 'preact/hooks';
import { latin1 } from '../../../../src/text/bytes.ts';
import { findAll } from '../../text/rows.ts';
import { Notice } from '../../ui/blocks.tsx';
import { VirtualLines } from '../../ui/virtual-lines.tsx';
import { FindBar, nthOf, useFind } from '../find.tsx';
import type { Content } from '../load.ts';
import type { View } from './viewer.ts';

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
  const { wanted, turn } = useFind();
  const needle = latin1(new TextEncoder().encode(wanted));
  const finding = needle !== '';
  const haystack = useMemo(() => (finding ? latin1(bytes.subarray(0, MOST_BYTES)) : ''), [bytes, finding]);
  const found = useMemo(() => findAll(haystack, needle), [haystack, needle]);
  const start = found[nthOf(turn, found.length)];
  const match: [number, number] = start === undefined ? [0, 0] : [start, start + needle.length];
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

export function hexViewer({ bytes }: Content): View {
  return { name: 'Hex', node: <HexView bytes={bytes} />, finds: () => true };
}
