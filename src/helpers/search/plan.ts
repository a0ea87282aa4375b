// What is worked out once for a search and a format, and then serves each body.
import { literal } from '../../filter/text.ts';
import { unescaped } from '../../formats/escapes.ts';
import type { Escaping } from './escaping.ts';
import type { Replacement } from './replacement.ts';

export interface Plan {
  /** Finds every match. */
  pattern: RegExp;
  /** What a search for text looks for. One that spells escapes itself, as `a%40b` does, also looks for what they mean. */
  texts: string[];
  /** The text can be replaced as it is written, which is quickest, unless an obstacle finds an escape that bears on it. */
  isPlain: boolean;
  obstacles?: RegExp[];
  escaping?: Escaping;
  /** Find each escape, and one that a part's end has cut. */
  escapes?: RegExp;
  cut?: RegExp;
  /** The characters whose escapes are not undone. */
  kept?: RegExp | undefined;
  /** Whether the escapes of JSON that a string holds are undone too. */
  seesInner?: boolean;
  /** Whether it matters where in the document a match stands. */
  tracksPlace?: boolean;
  /** Whether the replacement may need escaping. */
  needsCare?: boolean;
}

/** A group's place in the written text is needed only where escapes are undone, and costs time. */
export function everyMatch({ source, flags }: Pick<RegExp, 'source' | 'flags'>, withPlaces: boolean): RegExp {
  return new RegExp(source, `${flags.replace(/[dg]/g, '')}g${withPlaces && source.includes('(') ? 'd' : ''}`);
}

function anyOf(texts: string[]): RegExp {
  return new RegExp(texts.map(literal).join('|'), 'g');
}

export function planFor(search: string | RegExp, replacement: Replacement, escaping: Escaping | undefined): Plan {
  const isText = typeof search === 'string';
  const isPlain = isText && typeof replacement === 'string';
  if (!escaping || escaping.staysRaw(search)) {
    return isText
      ? { pattern: anyOf([search]), texts: [search], isPlain }
      : { pattern: everyMatch(search, false), texts: [], isPlain };
  }
  const { kinds, syntax } = escaping;
  const escapes = new RegExp(kinds.map((kind) => kind.whole).join('|'), 'g');
  const begun = `(?:${kinds.map((kind) => kind.begun).join('|')})`;
  const hasSyntax = syntax.test(isText ? search : search.source.replace(/\(\?<?=/g, ''));
  // An edit of the syntax is taken as it is written, unless the escapes are in a charset of their own.
  const isVerbatim = isText && hasSyntax && !escaping.read;
  const needsCare = typeof replacement !== 'string' || (escaping.needsCare(replacement) && !isVerbatim);
  const isJson = escaping.isInEscape !== undefined;
  const tracksPlace = needsCare || isJson;
  const common = { escaping, escapes, cut: new RegExp(`${begun}$`), tracksPlace, needsCare };
  if (!isText) {
    const kept = hasSyntax ? escaping.structural : undefined;
    return { ...common, pattern: everyMatch(search, true), texts: [], isPlain, kept, seesInner: isJson && !kept };
  }
  const texts = [...new Set([search, search.replace(escapes, escaping.read ?? unescaped)])];
  const spellings = [...new Set(search)].flatMap((char) => kinds.flatMap((kind) => kind.spellings(char)));
  const start = literal(search.slice(0, 16));
  // A character of the search behind an escape, and a match that begins inside one. Apart, each is searched far faster.
  const obstacles = [new RegExp(spellings.join('|')), new RegExp(`${start}(?<=${begun}${start})`)];
  // The characters of an escape in nested JSON may be escaped themselves.
  if (isJson) obstacles.push(/\\u005c|\\\\(?:u[\da-f]{0,3})?\\u/i);
  return {
    ...common,
    pattern: anyOf(texts),
    texts,
    obstacles,
    seesInner: isJson && !search.includes('\\'),
    isPlain: isPlain && !needsCare && !/[\\%&+]/.test(search),
  };
}
