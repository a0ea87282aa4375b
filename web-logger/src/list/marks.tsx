// How an exchange is summed up, in its row and above its details.
import { Status as GrpcStatus } from '@grpc/grpc-js/build/src/constants.js';
import type { VNode } from 'preact';
import type { Summary } from '../../../src/logger/protocol.ts';
import type { Row } from '../state/exchanges.ts';
import { clip, counted } from '../ui/format.ts';
import { Icon } from '../ui/icon.tsx';

export function grpcStatusName(status: number): string {
  return GrpcStatus[status] ?? `status ${status}`;
}

export function failureOf({ state, cancelled, grpcStatus, graphqlErrors }: Row): string | undefined {
  if (state === 'failed' && !cancelled) return 'Failed';
  if (grpcStatus) return `gRPC ${grpcStatusName(grpcStatus)}`;
  return graphqlErrors ? counted(graphqlErrors, 'GraphQL error') : undefined;
}

/** A mark is for something that the user may want to look at, so a routine note has none. */
export function Marks({ row }: { row: Row }): VNode {
  const failure = failureOf(row);
  return (
    <>
      {row.paused && <Icon name="pause" tone="noted" label="Paused" />}
      {row.state === 'open' && !row.paused && <Icon name="dot" tone="flowing" label="Still open" />}
      {failure && <Icon name="error" tone="failed" label={failure} />}
      {row.pinned && <Icon name="pin" tone="changed" label={clip(row.comment ?? 'Pinned')} />}
      {row.override && <Icon name="override" tone="changed" label="Overridden" />}
      {row.changed && !row.override && <Icon name="edit" tone="changed" label="Changed" />}
      {row.attention && !failure ? <Icon name="note" tone="noted" label="Needs attention" /> : null}
    </>
  );
}

/** The names of a GraphQL request's operations, which tell it from the others at its URL. */
export function Operations({ row: { operations } }: { row: Row }): VNode | null {
  if (!operations) return null;
  return <b class="operation">{clip(operations.map((name) => name || 'anonymous').join(', '), 120)}</b>;
}

export function StatusCode({ status, state, error, cancelled, grpcStatus, graphqlErrors }: Summary): VNode {
  // These calls fail under a status of 200, which must not look like a success.
  if (status === 200 && (grpcStatus || graphqlErrors)) return <span class="code toned">{status}</span>;
  if (status) return <span class={`code toned s${Math.floor(status / 100)}`}>{status}</span>;
  if (state === 'open') return <span class="code toned">…</span>;
  const failed = state === 'failed' && !cancelled;
  return (
    <span class={failed ? 'code toned s5' : 'code toned'} title={cancelled ? 'The client cancelled it' : error}>
      {failed ? 'failed' : '–'}
    </span>
  );
}

/** An exchange's method, operations and address in one line. */
export function Title({ row, as: Element = 'h2' }: { row: Row; as?: 'h2' | 'span' }): VNode {
  return (
    <Element class="title grow cut" title={clip(row.url, 1000)}>
      <b>{clip(row.method, 20)}</b> <Operations row={row} />
      <span class="muted">{clip(row.host)}</span>
      {clip(row.path)}
    </Element>
  );
}
