// What a row points out. A mark is for something that the user may want to look at, so a routine note has none.
import { Status as GrpcStatus } from '@grpc/grpc-js/build/src/constants.js';
import type { VNode } from 'preact';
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

export function Marks({ row }: { row: Row }): VNode {
  const failure = failureOf(row);
  return (
    <>
      {row.paused && <Icon name="pause" label="Paused" />}
      {row.state === 'open' && !row.paused && <Icon name="dot" label="Still open" />}
      {failure && <Icon name="error" label={failure} />}
      {row.pinned && <Icon name="pin" label={clip(row.comment ?? 'Pinned')} />}
      {row.override ? <Icon name="override" label="Overridden" /> : row.changed && <Icon name="edit" label="Changed" />}
      {row.attention && !failure ? <Icon name="note" label="Needs attention" /> : null}
    </>
  );
}

/** The names of a GraphQL request's operations, which tell it from the others at its URL. */
export function Operations({ row: { operations } }: { row: Row }): VNode | null {
  if (!operations) return null;
  return <span class="operation">{clip(operations.map((name) => name || 'anonymous').join(', '), 120)}</span>;
}
