import { UsageError } from '../text/errors.ts';

/** RFC 6838, section 4.2: a type and a subtype have up to 127 characters each. */
const LONGEST_TYPE = 255;

function sourceOf(given: string): string {
  const pattern = given.trim().toLowerCase();
  if (pattern === '*' || pattern === '*/*') return '.*';
  if (!/^[^\s/;]+\/[^\s/;]+$/.test(pattern)) {
    throw new UsageError(`--type must be a media type such as text/html, 'image/*' or '*/*json', not "${given}".`);
  }
  return pattern.replace(/[^\w*]/g, '\\$&').replace(/\*+/g, '[^/]*');
}

/** A test of lower-case media types against patterns such as `image/*`, each maybe a list. None means every type. */
export function mediaTest(patterns: string[]): (mediaType: string) => boolean {
  if (patterns.length === 0) return () => true;
  const sources = patterns.flatMap((list) => list.split(',')).map(sourceOf);
  const any = new RegExp(`^(?:${sources.join('|')})$`);
  return (mediaType) => any.test(mediaType.slice(0, LONGEST_TYPE));
}
