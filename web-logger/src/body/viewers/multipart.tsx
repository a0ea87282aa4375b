import type { VNode } from 'preact';
import { useMemo } from 'preact/hooks';
import { mediaTypeOf } from '../../../../src/http/media.ts';
import { latin1 } from '../../../../src/text/bytes.ts';
import { formatSize } from '../../../../src/text/units.ts';
import { partsIn, type UploadPart } from '../../control/upload.ts';
import { Hint, Link } from '../../ui/blocks.tsx';
import { type Field, Fields } from '../../ui/captured.tsx';
import { clip, facts } from '../../ui/format.ts';
import { saveFile } from '../../ui/save-file.ts';
import type { Content } from '../load.ts';
import { MediaView, mediaOf } from './media.tsx';

function PartFile({ part, bytes }: { part: UploadPart; bytes: Content['bytes'] }): VNode {
  const { name, fileName, type } = part;
  const mediaType = mediaTypeOf(type);
  return (
    <>
      <Link onClick={() => saveFile(fileName || name || 'part', bytes)}>{clip(fileName || 'Download')}</Link>
      <span class="muted"> {facts(clip(mediaType), formatSize(bytes.length))}</span>
      {mediaOf(mediaType) === 'Image' && <MediaView bytes={bytes} mediaType={mediaType} />}
    </>
  );
}

export function PartsView({ bytes, contentType }: Content): VNode {
  const fields = useMemo(
    () =>
      partsIn(latin1(bytes), contentType).map((part, at): Field => {
        const file = <PartFile part={part} bytes={bytes.subarray(part.start, part.end)} />;
        return [part.name || `part ${at + 1}`, part.text ?? file];
      }),
    [bytes, contentType],
  );
  if (fields.length === 0) return <Hint>The body has no part with the boundary that its Content-Type names.</Hint>;
  return <Fields fields={fields} />;
}
