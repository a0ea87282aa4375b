// What `inject` and `dropIntegrity` take for a page.
import type { BodyFacts } from '../../chain/api.ts';
import { type HeaderMap, mediaTypeOf } from '../../http/headers.ts';

const XHTML = 'application/xhtml+xml';

export function isXhtml(headers: HeaderMap): boolean {
  return mediaTypeOf(String(headers['content-type'])) === XHTML;
}

export function declinesAllButPages({ mediaType }: BodyFacts): string | undefined {
  return mediaType === 'text/html' || mediaType === XHTML
    ? undefined
    : `wrong type: ${mediaType || 'a body without a type'} is not HTML`;
}
