import type { VNode } from 'preact';
import { useMemo } from 'preact/hooks';
import { utf8 } from '../../../../src/text/bytes.ts';
import { formatSize } from '../../../../src/text/units.ts';
import { type FormPart, partsOf } from '../../payloads/multipart.ts';
import { Hint, LongText, Paged } from '../../ui/blocks.tsx';
import { clip } from '../../ui/format.ts';
import { JwtChips } from '../../ui/jwt.tsx';
import { saveFile } from '../../ui/save-file.ts';
import type { Content } from '../load.ts';
import { ImageView, isImageType } from './image.tsx';
import { LARGEST_PICKED_APART, type View } from './viewer.ts';

function PartValue({ part: { name, fileName, mediaType, bytes } }: { part: FormPart }): VNode {
  const text = fileName === undefined ? utf8(bytes) : undefined;
  if (text !== undefined)
    return (
      <>
        <LongText text={text} />
        <JwtChips text={text} />
      </>
    );
  return (
    <>
      <button type="button" class="link" onClick={() => saveFile(fileName || name || 'part', bytes)}>
        {clip(fileName || 'Download')}
      </button>
      <span class="muted">
        {' '}
        {clip(mediaType)} · {formatSize(bytes.length)}
      </span>
      {isImageType(mediaType) && <ImageView bytes={bytes} mediaType={mediaType} />}
    </>
  );
}

function MultipartView({ bytes, contentType }: { bytes: Uint8Array<ArrayBuffer>; contentType: string }): VNode {
  const parts = useMemo(() => partsOf(bytes, contentType), [bytes, contentType]);
  if (parts.length === 0) return <Hint>The body has no part with the boundary that its Content-Type names.</Hint>;
  return (
    <dl class="fields mono">
      <Paged items={parts} step={100}>
        {(part, index) => (
          <div key={index}>
            <dt>{clip(part.name ?? `part ${index + 1}`)}</dt>
            <dd>
              <PartValue part={part} />
            </dd>
          </div>
        )}
      </Paged>
    </dl>
  );
}

export function multipartViewer({ bytes, mediaType, contentType }: Content): View | undefined {
  if (!mediaType.startsWith('multipart/') || bytes.length > LARGEST_PICKED_APART) return undefined;
  return {
    name: 'Parts',
    node: (
      <div class="scrolls">
        <MultipartView bytes={bytes} contentType={contentType} />
      </div>
    ),
  };
}
