import { headerValue, type RawHeaders } from '../../../src/http/headers.ts';
import { isTextType, looksLikeText, mediaTypeOf } from '../../../src/http/media.ts';
import type { Detail, Part } from '../../../src/logger/protocol.ts';
import { utf8 } from '../../../src/text/bytes.ts';
import { type Body, fetchBody, fetchText } from '../state/api.ts';

/** A body, decompressed. */
export interface Content extends Body {
  contentType: string;
  mediaType: string;
  /** Undefined where it is not text. */
  text?: string;
  /** Of the request or response whose body it is. */
  headers?: RawHeaders;
  url?: string;
  side?: 'request' | 'response';
}

export async function loadContent(detail: Detail, part: Part, signal?: AbortSignal): Promise<Content> {
  const headers = detail[part]?.headers ?? [];
  const side = part === 'request' || part === 'sentRequest' ? 'request' : 'response';
  const contentType = headerValue(headers, 'content-type') ?? '';
  const mediaType = mediaTypeOf(contentType);
  const { bytes, problem } = await fetchBody(detail.id, part, 'decoded', signal);
  const content: Content = { bytes, problem, contentType, mediaType, headers, url: detail.url, side };
  if (!looksLikeText(bytes) && (problem || !isTextType(mediaType))) return content;
  // The server knows every charset and where each is declared, but most bodies need no second request.
  const plain = /charset=(?!"?utf-?8)/i.test(contentType) ? undefined : utf8(bytes);
  return { ...content, text: plain?.replace(/^\ufeff/, '') ?? (await fetchText(detail.id, part, signal)) };
}
