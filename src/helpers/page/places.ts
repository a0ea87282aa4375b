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
  const closesPage = ({ name }: Tag): boolean => {
    if (name === 'body' || name === 'html') depths[name]++;
    return (name === '/body' && --depths.body <= 0) || (name === '/html' && --depths.html <= 0);
  };
  return (tags, length) => {
    const end = tags.find(closesPage)?.start ?? length;
    const first = (test: (name: string) => boolean): number | undefined =>
      tags.find(({ name, start }) => start === end || test(name))?.start ?? end;
    // The charset's declaration must stay near the start.
    const top = first((name) => name !== 'html' && name !== 'head' && name !== 'meta');
    return { top, headEnd: first((name) => name === '/head' || name === 'body'), end };
  };
}
