import type { VNode } from 'preact';
import type { Summary } from '../../../src/logger/protocol.ts';

export function StatusCode({ status, state, error }: Pick<Summary, 'status' | 'state' | 'error'>): VNode {
  if (status) return <span class={`status s${Math.floor(status / 100)}`}>{status}</span>;
  if (state !== 'failed') return <span class="status">{state === 'open' ? '…' : '–'}</span>;
  return (
    <span class="status s5" title={error}>
      failed
    </span>
  );
}
