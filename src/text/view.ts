/** A text with escapes undone, which knows where each of its characters is written. */
export class View {
  readonly text: string;
  /** Where each undone escape ends, in this text and in the written one. */
  readonly #ends: number[] = [];
  readonly #writtenEnds: number[] = [];

  /** `read` gives the characters for one match of `escapes`, or the match itself to leave it. */
  constructor(written: string, escapes: RegExp | undefined, read: (found: string, at: number) => string) {
    let saved = 0;
    const undo = (found: string, at: number): string => {
      const chars = read(found, at);
      if (chars === found) return found;
      // No place lies inside an escape, so the first half of a surrogate pair takes up none of it.
      for (let unit = 1; unit <= chars.length; unit++) {
        this.#ends.push(at - saved + unit);
        this.#writtenEnds.push(unit < chars.length ? at : at + found.length);
      }
      saved += found.length - chars.length;
      return chars;
    };
    this.text = escapes ? written.replace(escapes, undo) : written;
  }

  /** The place in the written text for a place in this one. */
  writtenAt(at: number): number {
    let [low, high] = [0, this.#ends.length];
    while (low < high) {
      const middle = (low + high) >> 1;
      if ((this.#ends[middle] as number) <= at) low = middle + 1;
      else high = middle;
    }
    return low === 0 ? at : (this.#writtenEnds[low - 1] as number) + at - (this.#ends[low - 1] as number);
  }
}
