import type { VNode } from 'preact';
import type { Summary } from '../../../src/logger/protocol.ts';

type Outcome = Pick<Summary, 'status' | 'state' | 'error' | 'cancelled' | 'grpcStatus' | 'graphqlErrors'>;

export function StatusCode({ status, state, error, cancelled, grpcStatus, graphqlErrors }: Outcome): VNode {
  // These calls fail under a status of 200, which must not look like a success.
  if (status === 200 && (grpcStatus || graphqlErrors)) return <span class="status">{status}</span>;
  if (status) return <span class={`status s${Math.floor(status / 100)}`}>{status}</span>;
  if (cancelled)
    return (
      <span class="status" title="The client cancelled it">
        –
      </span>
    );
  if (state !== 'failed') return <span class="status">{state === 'open' ? '…' : '–'}</span>;
  return (
    <span class="status s5" title={error}>
      failed
    </span>
  );
}
