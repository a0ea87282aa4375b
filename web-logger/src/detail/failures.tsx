// What went wrong: with the exchange itself, or inside a response that says 200.

import type { VNode } from 'preact';
import { trailersFrame } from '../../../src/formats/grpc.ts';
import { type JsonNode, memberOf } from '../../../src/formats/json.ts';
import { headerValue } from '../../../src/http/headers.ts';
import type { Detail } from '../../../src/logger/protocol.ts';
import { percentDecoded } from '../../../src/text/percent.ts';
import { loadContent } from '../body/load.ts';
import { grpcStatusName } from '../list/marks.tsx';
import { parseTree } from '../payloads/json.ts';
import { readTrailers } from '../payloads/protobuf/inflate.ts';
import { recordsOf } from '../payloads/records.ts';
import { Notice } from '../ui/blocks.tsx';
import { LongText } from '../ui/captured.tsx';
import { clip, counted } from '../ui/format.ts';
import { useAsync } from '../ui/use-async.ts';

const MOST_ERRORS = 3;

async function grpcMessage(detail: Detail, signal: AbortSignal): Promise<string> {
  const { headers = [], trailers = [] } = detail.response ?? {};
  let message = headerValue([...trailers, ...headers], 'grpc-message');
  if (message === undefined && trailers.length === 0) {
    const { bytes, mediaType } = await loadContent(detail, 'response', signal);
    const frame = trailersFrame(bytes, mediaType);
    message = frame && headerValue(await readTrailers(frame, headerValue(headers, 'grpc-encoding')), 'grpc-message');
  }
  return percentDecoded(message ?? '');
}

function GrpcFailure({ detail, status }: { detail: Detail; status: number }): VNode {
  const { value: message } = useAsync((signal) => grpcMessage(detail, signal), []);
  return (
    <Notice tone="failed">
      <b class="mono">{grpcStatusName(status)}</b> <span class="muted">grpc-status {status}</span>
      {message && <p>{clip(message, 1000)}</p>}
    </Notice>
  );
}

async function graphqlErrors(detail: Detail, signal: AbortSignal): Promise<JsonNode[]> {
  const { text = '', mediaType } = await loadContent(detail, 'response', signal);
  const tree = parseTree(text);
  const roots = tree ? [tree] : recordsOf(text, mediaType).map(({ data }) => parseTree(data));
  const results = roots.flatMap((root) => (root?.type === 'array' ? root.members : [root]));
  return results.flatMap((result) => memberOf(result, 'errors')?.members ?? []).slice(0, MOST_ERRORS);
}

function GraphqlFailure({ detail, count }: { detail: Detail; count: number }): VNode {
  const { value: errors = [] } = useAsync((signal) => graphqlErrors(detail, signal), []);
  return (
    <Notice tone="failed">
      <b>{counted(count, 'GraphQL error')}</b>
      {errors.map((error, at) => {
        const path = memberOf(error, 'path')
          ?.members.map(({ text }) => text)
          .join('.');
        return (
          <p key={at}>
            {clip(memberOf(error, 'message')?.text ?? '')}
            {path && <code class="muted"> at {clip(path)}</code>}
          </p>
        );
      })}
    </Notice>
  );
}

export function FailureNotice({ detail: { error, cancelled } }: { detail: Detail }): VNode | null {
  if (!error) return null;
  if (cancelled)
    return <Notice tone="plain">The client cancelled this request before its response was complete.</Notice>;
  return (
    <Notice tone="failed">
      <b class="mono">{clip(error.code)}</b>
      <p>
        <LongText text={error.message} />
      </p>
      {error.remedy && (
        <p>
          <LongText text={error.remedy} />
        </p>
      )}
    </Notice>
  );
}

/** The exchange's failure, and those that its response reports. */
export function Failures({ detail }: { detail: Detail }): VNode {
  return (
    <>
      <FailureNotice detail={detail} />
      {detail.grpcStatus !== undefined && <GrpcFailure detail={detail} status={detail.grpcStatus} />}
      {detail.graphqlErrors !== undefined && <GraphqlFailure detail={detail} count={detail.graphqlErrors} />}
    </>
  );
}
