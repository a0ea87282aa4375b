import type { BodyFacts } from '../../chain/api.ts';
// What `inject` and `dropIntegrity` take for a page.

export const XHTML = 'application/xhtml+xml';

export function declinesAllButPages({ mediaType }: BodyFacts): string | undefined {
  return mediaType === 'text/html' || mediaType === XHTML
    ? undefined
    : `wrong type: ${mediaType || 'a body without a type'} is not HTML`;
}
