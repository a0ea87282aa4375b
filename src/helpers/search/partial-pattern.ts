// Turns a pattern into one that also tells when it has run into the end of a text that is still arriving.
import { createRequire } from 'node:module';
import type { AST } from '@eslint-community/regexpp';
import { unicodeEscape } from '../../text/printable.ts';
import { everyMatch } from './plan.ts';

/** Put one character after the text. A match that takes it depends on what has yet to come; any other is final. */
export interface PartialPattern {
  /** It finds every match, and has the same groups as the original, with their places. */
  pattern: RegExp;
  groups: number;
  /** The most UTF-16 units before a match that the pattern can look at. */
  lookback: number;
}

/** `$` alone also matches at the end of a line, and the lookahead alone inside a surrogate pair. */
const END = '$(?![\\s\\S])';
/** Takes the extra character. From then on it matches everywhere, so that the rest of the pattern succeeds. */
const HIT = `[\\s\\S]?${END}`;
const LONGEST_LOOKBACK = 10_000;

const require = createRequire(import.meta.url);
const regexpp = (): typeof import('@eslint-community/regexpp') => require('@eslint-community/regexpp');

function refuse(): never {
  throw new SyntaxError('This cannot be judged on a part of the text');
}

/** At least as many characters as a lookbehind can span. */
function widthOf(lookbehind: AST.Assertion): number {
  let width = lookbehind.raw.length;
  regexpp().visitRegExpAST(lookbehind, {
    onQuantifierEnter: ({ max }) => {
      width *= max || 1;
    },
    onBackreferenceEnter: refuse,
    onAssertionEnter: ({ kind }) => kind === 'lookahead' && refuse(),
  });
  return width;
}

/** A `probe` is a copy without groups that only asks whether the end can be reached. */
type Use = 'main' | 'probe of a lookahead' | 'probe of a group';

function alternatives(node: { alternatives: AST.Alternative[] }, use: Use): string {
  return node.alternatives.map(({ elements }) => elements.map((each) => element(each, use)).join('')).join('|');
}

function element(node: AST.Element, use: Use): string {
  switch (node.type) {
    case 'Group':
      return `(?:${alternatives(node, use)})`;
    case 'CapturingGroup': {
      const opening = use === 'main' ? node.raw.slice(0, (node.alternatives[0]?.start ?? 0) - node.start) : '(?:';
      return `${opening}${alternatives(node, use)})`;
    }
    case 'Quantifier':
      return element(node.element, use) + node.raw.slice(node.element.raw.length);
    case 'Backreference':
      if (use !== 'main' || node.ambiguous) refuse();
      // The group's text is cut short only if the group's pattern could run to the end from here.
      return `(?:(?:${alternatives(node.resolved, 'probe of a group')})${END}|${HIT}|${node.raw})`;
    case 'Assertion':
      // A backreference repeats a group's text, wherever that stands.
      if (use === 'probe of a group') return '(?:)';
      if (use !== 'main' && /\((?!\?<?[:=!])/.test(node.raw)) refuse();
      if (node.kind !== 'lookahead') return `(?:${HIT}|${node.raw})`;
      return `(?:(?=(?:${alternatives(node, 'probe of a lookahead')})${END})[\\s\\S]*|${node.raw})`;
    case 'Character':
      // Some characters, such as the backslash of a lone `\c`, mean something else in other company.
      return `(?:${HIT}|${unicodeEscape(String.fromCodePoint(node.value))})`;
    default:
      return `(?:${HIT}|${node.raw})`;
  }
}

/** Undefined for a pattern that cannot be judged on a part of the text, such as one with an unbounded lookbehind. */
export function partialPatternOf({ source, flags }: RegExp): PartialPattern | undefined {
  const options = { unicode: flags.includes('u'), unicodeSets: flags.includes('v') };
  // `^` and `\b` look at one more character, and each can be a surrogate pair.
  let lookback = 2;
  let groups = 0;
  try {
    const tree = new (regexpp().RegExpParser)().parsePattern(source, 0, source.length, options);
    regexpp().visitRegExpAST(tree, {
      onCapturingGroupEnter: () => groups++,
      onAssertionEnter: (node) => {
        if (node.kind === 'lookbehind') lookback += 2 * widthOf(node);
      },
      // These change the flags inside a pattern, or let a class match more than one character.
      onModifiersEnter: refuse,
      onClassStringDisjunctionEnter: refuse,
      onCharacterSetEnter: (set) => set.kind === 'property' && set.strings && refuse(),
    });
    const pattern = everyMatch({ source: alternatives(tree, 'main'), flags }, groups > 0);
    return lookback <= LONGEST_LOOKBACK ? { pattern, groups, lookback } : undefined;
  } catch (error) {
    // The parser throws this too, since a newer Node may know syntax that it does not.
    if (error instanceof SyntaxError) return undefined;
    throw error;
  }
}
