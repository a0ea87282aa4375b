import type { VNode } from 'preact';
import { useEffect, useMemo, useState } from 'preact/hooks';
import { headerValue } from '../../../../src/http/headers.ts';
import { isTextType } from '../../../../src/http/media.ts';
import { toBase64 } from '../../../../src/text/bytes.ts';
import { facts, formatDuration } from '../../ui/format.ts';
import type { Content } from '../load.ts';

const ELEMENTS = { Image: 'img', Audio: 'audio', Video: 'video' } as const;

/** A player's type goes into a `blob:` URL of the logger's own origin, so it must not be one that is read as XML. */
export function mediaOf(mediaType: string): keyof typeof ELEMENTS | undefined {
  if (/^image\/[\w.+-]+$/.test(mediaType)) return 'Image';
  if (!/^(?:(?:audio|video)\/[\w.-]+|application\/ogg)$/.test(mediaType) || isTextType(mediaType)) return undefined;
  return mediaType.startsWith('video/') ? 'Video' : 'Audio';
}

export function MediaView({ bytes, mediaType, headers = [] }: Pick<Content, 'bytes' | 'mediaType' | 'headers'>): VNode {
  const Element = ELEMENTS[mediaOf(mediaType) ?? 'Image'];
  const source = useMemo(() => {
    // In an `img`, an SVG runs no script and loads nothing. Opened on its own, a `data:` URL has no origin.
    if (Element === 'img') return `data:${mediaType};base64,${toBase64(bytes)}`;
    return URL.createObjectURL(new Blob([bytes], { type: mediaType }));
  }, [bytes, mediaType]);
  useEffect(() => () => URL.revokeObjectURL(source), [source]);
  const [caption, setCaption] = useState('');

  function describe({ currentTarget }: Event): void {
    const media = currentTarget as HTMLImageElement & HTMLVideoElement;
    const width = media.naturalWidth || media.videoWidth;
    const duration = Number.isFinite(media.duration) && formatDuration(media.duration * 1000);
    setCaption(facts(width && `${width} × ${media.naturalHeight ?? media.videoHeight}`, duration));
  }

  function onError(): void {
    if (Element === 'img') setCaption('This browser cannot show it as an image.');
    else if (headerValue(headers, 'content-range')) setCaption('This range of the file cannot be played by itself.');
    else setCaption('This browser cannot play it.');
  }

  const own = Element === 'img' ? { alt: 'The body' } : { controls: true, preload: 'metadata' as const };
  return (
    <figure class="image spaced">
      <Element src={source} {...own} onLoad={describe} onLoadedMetadata={describe} onError={onError} />
      <figcaption class="muted">{caption}</figcaption>
    </figure>
  );
}
