import type { VNode } from 'preact';
import { latin1 } from '../text/bytes.ts';
import { Notice } from '../ui/blocks.tsx';
import { VirtualLines } from '../ui/virtual-lines.tsx';

const WIDTH = 16;
const MOST_BYTES = 8 * 1024 * 1024;

function HexRow({ bytes, offset }: { bytes: Uint8Array; offset: number }): VNode {
  const pairs = Array.from(bytes, (byte, at) => (at === WIDTH / 2 ? ' ' : '') + byte.toString(16).padStart(2, '0'));
  return (
    <div class="hex">
      <span class="muted">{offset.toString(16).padStart(6, '0')}</span>
      {`  ${pairs.join(' ').padEnd(WIDTH * 3)}  `}
      <span class="t-string">{latin1(bytes).replace(/[^ -~]/g, '·')}</span>
    </div>
  );
}

export function HexView({ bytes }: { bytes: Uint8Array }): VNode {
  return (
    <>
      {bytes.length > MOST_BYTES && <Notice tone="noted">This shows the first 8 MiB. The download has all.</Notice>}
      <VirtualLines label="Bytes" count={Math.ceil(Math.min(bytes.length, MOST_BYTES) / WIDTH)} height={18}>
        {(row) => <HexRow bytes={bytes.subarray(row * WIDTH, (row + 1) * WIDTH)} offset={row * WIDTH} />}
      </VirtualLines>
    </>
  );
}
