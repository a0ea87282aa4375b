import { distance } from 'fastest-levenshtein';

/** The one of `names` that was probably meant. With `mostEdits`, only a plain slip of the keys counts. */
export function nearest(given: string, names: readonly string[], mostEdits?: number): string | undefined {
  const plain = (name: string): string => name.toLowerCase().replace(/[-_"\s]/g, '');
  const letters = (word: string): string => [...word].sort().join('');
  const word = plain(given).slice(0, 64);
  const cost = (name: string): number => {
    const edits = distance(word, name);
    if (mostEdits !== undefined) return edits;
    const swapped = letters(word) === letters(name);
    const part = Math.min(word.length, name.length) > 2 && (name.includes(word) || word.includes(name));
    // A name that holds the word, or that the word holds, is near however long it is, but a plain slip is nearer.
    return swapped ? edits / 2 : Math.min(edits, part ? 1.5 + edits / 100 : edits);
  };
  const [best] = names.map((name) => ({ name, cost: cost(plain(name)) })).sort((a, b) => a.cost - b.cost);
  return best && best.cost <= (mostEdits ?? Math.min(word.length - 1, Math.max(2, word.length / 2)))
    ? best.name
    : undefined;
}

/** ` Did you mean NAME?` for the nearest of `names`, or nothing when none is near. */
export function suggestion(given: string, names: readonly string[]): string {
  const meant = nearest(given, names);
  return meant === undefined ? '' : ` Did you mean ${meant}?`;
}
