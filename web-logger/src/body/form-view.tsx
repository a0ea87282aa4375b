import type { VNode } from 'preact';
import { useMemo } from 'preact/hooks';
import { formatSize } from '../../../src/text/units.ts';
import { utf8 } from '../text/bytes.ts';
import { Fields, Hint, LongText, Paged } from '../ui/blocks.tsx';
import { clip } from '../ui/format.ts';
import { saveFile } from '../ui/save-file.ts';
import { ImageView, isImageType } from './image-view.tsx';
import { type FormPart, partsOf } from './multipart.ts';

export function FormView({ text }: { text: string }): VNode {
  return <Fields fields={useMemo(() => [...new URLSearchParams(text)], [text])} />;
}

function PartValue({ part: { name, fileName, mediaType, bytes } }: { part: FormPart }): VNode {
  const text = fileName === undefined ? utf8(bytes) : undefined;
  if (text !== undefined) return <LongText text={text} />;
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

export function MultipartView({ bytes, contentType }: { bytes: Uint8Array<ArrayBuffer>; contentType: string }): VNode {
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
