import { createRequire } from 'node:module';
import type { Transform } from 'sucrase';
import type { File } from 'sucrase/dist/types/parser/index.js';
import { reportingSyntax } from './syntax-error.ts';

const require = createRequire(import.meta.url);

export interface Token {
  text: string;
  start: number;
  end: number;
  /** `other` covers names, punctuation and the pieces of templates. A keyword that names a property is `other` too. */
  kind: 'string' | 'keyword' | 'other';
  /** Whether it belongs to TypeScript's types, which leave no code. */
  isType: boolean;
  inFunction: boolean;
}

interface Parser {
  parse(text: string, jsx: boolean, typescript: boolean, flow: boolean): File;
  TokenType: { string: number; IS_KEYWORD: number };
  transform: typeof import('sucrase').transform;
}

let loaded: Parser | undefined;

function sucrase(): Parser {
  loaded ??= {
    transform: require('sucrase').transform,
    parse: require('sucrase/dist/parser/index.js').parse,
    TokenType: require('sucrase/dist/parser/tokenizer/types.js').TokenType,
  };
  return loaded;
}

export function tokenize(file: string, text: string, typescript: boolean): Token[] {
  const { parse, TokenType } = sucrase();
  const { tokens, scopes } = reportingSyntax(file, text, () => parse(text, false, typescript, false));
  const depthChanges = new Int32Array(tokens.length + 1);
  // The last scope is the file itself.
  for (const { isFunctionScope, startTokenIndex, endTokenIndex } of scopes.slice(0, -1)) {
    if (!isFunctionScope) continue;
    (depthChanges[startTokenIndex] as number)++;
    (depthChanges[endTokenIndex] as number)--;
  }
  let depth = 0;
  return tokens.map(({ type, start, end, isType }, index) => {
    depth += depthChanges[index] as number;
    const kind = type === TokenType.string ? 'string' : type & TokenType.IS_KEYWORD ? 'keyword' : 'other';
    return { text: text.slice(start, end), start, end, kind, isType, inFunction: depth > 0 };
  });
}

/** Every line of the result stays where it was, so stacks need no source map. */
export function transform(file: string, text: string, transforms: Transform[]): string {
  const options = { transforms, disableESTransforms: true, preserveDynamicImport: true };
  return reportingSyntax(file, text, () => sucrase().transform(text, options).code);
}

export function isKeyword(token: Token | undefined, word: string): boolean {
  return token?.kind === 'keyword' && token.text === word && !token.isType;
}
