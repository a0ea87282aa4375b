import type { VNode } from 'preact';
import { headerValue } from '../../../src/http/headers.ts';
import type { Detail, Part } from '../../../src/logger/protocol.ts';
import { formatSize } from '../../../src/text/units.ts';
import { hitIn } from '../state/hit.ts';
import { Hint, Notice, Pending } from '../ui/blocks.tsx';
import { clip, facts, shortType } from '../ui/format.ts';
import { useLatest } from '../ui/use-latest.ts';
import { ContentView } from './content-view.tsx';
import { loadContent } from './load.ts';

function fileNameOf(url: string, mediaType: string): string {
  const name = (URL.canParse(url) && new URL(url).pathname.split('/').at(-1)) || 'body';
  return name.includes('.') ? name : `${name}.${shortType(mediaType).replace('plain', 'txt') || 'bin'}`;
}

export function BodyView({ detail, part }: { detail: Detail; part: Part }): VNode {
  const { body, headers = [] } = detail[part] ?? {};
  const { value: content, error } = useLatest(
    async () => (body?.size ? loadContent(detail, part) : undefined),
    // A body that is cut gains nothing more, however long it flows.
    body?.truncated || body?.size,
  );
  if (!body?.size)
    return <Hint>{detail.state === 'open' && !body ? 'Waiting for the response…' : 'There is no body.'}</Hint>;
  if (error || !content) return <Pending error={error} />;

  const coding = headerValue(headers, 'content-encoding');
  const packed = coding && !body.decoded && `${formatSize(body.size)} as ${coding}`;
  return (
    <>
      {body.truncated && (
        <Notice tone="noted">
          The record holds only the beginning of this body. All {formatSize(body.size)} went through the proxy.
        </Notice>
      )}
      {content.problem && <Notice tone="noted">{content.problem}</Notice>}
      <ContentView
        content={content}
        fileName={fileNameOf(detail.url, content.mediaType)}
        wanted={hitIn(detail.id, part)}
      >
        {clip(facts(content.mediaType, formatSize(content.bytes.length), packed))}
      </ContentView>
    </>
  );
}
