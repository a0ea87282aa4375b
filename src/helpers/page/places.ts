// Where injected markup goes. A page may leave out any of its structural tags.
import type { Tag } from '../../formats/html.ts';

/** `top` is before the page's own content, `headEnd` after the head's, and `end` after the body's. */
export type Place = 'top' | 'headEnd' | 'end';

/**
 * Finds the places in a page, or in each of its parts in turn. No place depends on what comes after it. `length` is
 * given for the last part.
 */
export function placeFinder(): (tags: Tag[], length: number | undefined) => Record<Place, number | undefined> {
  /** How many are open. A page that includes another whole page has two of each. */
  const depths = { body: 0, html: 0 };
  return (tags, length) => {
    let top: number | undefined;
    let headEnd: number | undefined;
    const endingAt = (end: number | undefined) => ({ top: top ?? end, headEnd: headEnd ?? end, end });
    for (const { name, start } of tags) {
      // The charset's declaration must stay near the start.
      if (name !== 'html' && name !== 'head' && name !== 'meta') top ??= start;
      if (name === '/head' || name === 'body') headEnd ??= start;
      if (name === 'body' || name === 'html') depths[name]++;
      if ((name === '/body' && --depths.body <= 0) || (name === '/html' && --depths.html <= 0)) return endingAt(start);
    }
    return endingAt(length);
  };
}
