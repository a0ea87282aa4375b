// Where injected markup goes. A page may leave out any of its structural tags.
import type { Tag } from '../../http/html.ts';

/** `top` is before the page's own content, `headEnd` after the head's, and `end` after the body's. */
export type Place = 'top' | 'headEnd' | 'end';

/** Finds the places in a page, or in each of its parts in turn. */
export class PlaceFinder {
  #top: number | undefined;
  #headEnd: number | undefined;
  #ends = new Map<string, number>();
  /** How many are open. A page that includes another whole page has two of each. */
  readonly #depths = { body: 0, html: 0 };

  see({ name, start }: Tag): void {
    // The charset's declaration must stay near the start.
    if (name !== 'html' && name !== 'head' && name !== 'meta') this.#top ??= start;
    if (name === '/head' || name === 'body') this.#headEnd ??= start;
    if (name === 'body' || name === 'html') this.#depths[name]++;
    if (name !== '/body' && name !== '/html') return;
    this.#depths[name === '/body' ? 'body' : 'html']--;
    this.#ends.set(name, start);
  }

  /**
   * The places among the tags that were seen since the last call. `length` is given for the last part. The end cannot
   * wait to see whether another `</body>` follows, because streamed pages send more content after theirs.
   */
  take(length: number | undefined): Record<Place, number | undefined> {
    const endOf = (name: 'body' | 'html'): number | undefined =>
      length !== undefined || this.#depths[name] <= 0 ? this.#ends.get(`/${name}`) : undefined;
    const end = endOf('body') ?? endOf('html') ?? length;
    const places = { top: this.#top ?? end, headEnd: this.#headEnd ?? end, end };
    this.#top = undefined;
    this.#headEnd = undefined;
    this.#ends = new Map();
    return places;
  }
}
