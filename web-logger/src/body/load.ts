import { headerValue, mediaTypeOf } from '../../../src/http/headers.ts';
import { isTextType, looksLikeText } from '../../../src/http/media.ts';
import type { Detail, Part } from '../../../src/logger/protocol.ts';
import { type Body, fetchBody, fetchText } from '../state/api.ts';
import { utf8 } from '../text/bytes.ts';

/** A body, decompressed. */
export interface Content extends Body {
  contentType: string;
  mediaType: string;
  /** Undefined where it is not text. */
  text?: string;
}

export async function loadContent(detail: Detail, part: Part, signal?: AbortSignal): Promise<Content> {
  const contentType = headerValue(detail[part]?.headers ?? [], 'content-type') ?? '';
  const mediaType = mediaTypeOf(contentType);
  const { bytes, problem } = await fetchBody(detail.id, part, 'decoded', signal);
  const content = { bytes, problem, contentType, mediaType };
  if (!looksLikeText(bytes) && (problem || !isTextType(mediaType))) return content;
  // The server knows every charset and where each is declared, but most bodies need no second request.
  const plain = /charset=(?!"?utf-?8)/i.test(contentType) ? undefined : utf8(bytes);
  return { ...content, text: plain?.replace(/^\ufeff/, '') ?? (await fetchText(detail.id, part, signal)) };
}
