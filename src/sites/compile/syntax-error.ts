import { createRequire } from 'node:module';
import { LoadError, lineAt } from '../load-error.ts';

interface Mistake {
  message: string;
  pos?: number;
}

/** The part of sucrase's parser state that is used here. */
interface State {
  error: Mistake | null;
  tokens: { type: number; start: number; end: number }[];
  restoreFromSnapshot(snapshot: unknown): void;
}

/** Runs a step of sucrase, and turns its failure into one that names the line of the mistake. */
export function reportingSyntax<Result>(file: string, text: string, parse: () => Result): Result {
  try {
    return parse();
  } catch (error) {
    const { message, pos } = furthestMistake(text, parse, error as Mistake);
    const line = pos === undefined ? undefined : lineAt(text, Math.min(pos, text.trimEnd().length));
    throw new LoadError(`SyntaxError: ${message.replace(/ \(\d+:\d+\)$/, '')}`, file, line);
  }
}

/**
 * After a mistake in an arrow function's body, sucrase backs up, tries another reading, and blames the arrow, which
 * in a site file is nearly always far above. So the text is parsed once more, noting each attempt that it gives up.
 */
function furthestMistake(text: string, parse: () => unknown, reported: Mistake): Mistake {
  const require = createRequire(import.meta.url);
  const prototype: State = require('sucrase/dist/parser/tokenizer/state.js').default.prototype;
  const { restoreFromSnapshot } = prototype;
  let furthest = reported;
  let { tokens } = require('sucrase/dist/parser/traverser/base.js').state as State;
  prototype.restoreFromSnapshot = function (this: State, snapshot): void {
    const attempt = this.error;
    if (attempt && (attempt.pos ?? 0) > (furthest.pos ?? 0)) [furthest, tokens] = [attempt, [...this.tokens]];
    restoreFromSnapshot.call(this, snapshot);
  };
  try {
    parse();
  } catch {
    // It fails as before.
  } finally {
    prototype.restoreFromSnapshot = restoreFromSnapshot;
  }
  // Sucrase lets a string that lacks its closing quote run on to the next quote, lines later.
  const { string } = require('sucrase/dist/parser/tokenizer/types.js').TokenType;
  const runaway = tokens.find(({ type, start, end }) => type === string && /[^\\]\n/.test(text.slice(start, end)));
  return runaway ? { message: 'Unterminated string constant', pos: runaway.start } : furthest;
}
