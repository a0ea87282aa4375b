import { isKeyword, type Token } from './tokens.ts';

/** The name by which compiled code reaches its loader. */
export const LOADER = '__mumpsimus';

/** An `import` or `export … from` statement. */
export interface Import {
  specifier: string;
  line: number;
  /** What it takes by name, less what is used only as a type. */
  names: string[];
}

const MARKED = /(?:var ([\w$]+) = )?require\('mumpsimus-import:(\d+)\/\w*'\)/g;

/**
 * Prepares a module for sucrase, which turns imports into `require` calls where they stand. The imports move to
 * the top, as the language has it, and each specifier becomes a mark that `bindImports` finds again.
 */
export function markImports(text: string, tokens: Token[]): { text: string; imports: Import[] } {
  const imports: Import[] = [];
  let [hoisted, rest] = ['', ''];
  let [copied, counted, line] = [0, 0, 1];
  const replace = (first: Token, last: Token, replacement: string): void => {
    rest += text.slice(copied, first.start) + replacement + text.slice(first.start, last.end).replace(/[^\n]+/g, '');
    copied = last.end;
  };
  const mark = (from: Token, source: Token, names: string[]): string => {
    for (; counted < from.start; counted++) if (text[counted] === '\n') line++;
    const specifier = source.text.slice(1, -1).replace(/\\(.)/g, '$1');
    // Sucrase names its variable after the last part, and error messages show that name.
    const stem = /(\w*)(?:\.\w+)?$/.exec(specifier)?.[1];
    return `'mumpsimus-import:${imports.push({ specifier, line, names }) - 1}/${stem}'`;
  };

  for (let index = 0; index < tokens.length; index++) {
    const [token, next] = [tokens[index] as Token, tokens[index + 1]];
    if (token.isType) continue;
    if (token.text === 'import' && next?.text === '.' && !tokens[index - 1]?.text.endsWith('.')) {
      replace(token, token, LOADER);
    } else if (isKeyword(token, 'import') && next?.text === '(') {
      replace(token, token, `${LOADER}.import`);
    } else if (isKeyword(token, 'import') && next?.text === 'type' && tokens[index + 3]?.text === '=') {
      // Sucrase fails on `import type A = …`.
      index = endOfReference(tokens, index + 4);
      replace(token, tokens[index] as Token, ';');
    } else if (isKeyword(token, 'import') && tokens[index + 2]?.text !== '=') {
      const start = index;
      while (index < tokens.length - 1 && !isSpecifier(tokens, index)) index++;
      const words = tokens.slice(start, index).map((each) => each.text);
      hoisted += `${words.join(' ')} ${mark(token, tokens[index] as Token, words)};`;
      index = endOfAttributes(tokens, index);
      replace(token, tokens[index] as Token, ';');
    } else if (isSpecifier(tokens, index)) {
      replace(token, token, mark(token, token, []));
    }
  }
  return { text: hoisted + rest + text.slice(copied), imports };
}

/** Points the marked `require` calls at the loader. Imports of types alone have gone by now, and are left out. */
export function bindImports(code: string, marked: Import[]): { code: string; imports: Import[] } {
  const imports: Import[] = [];
  const members = new Set(code.match(/(?<![\w$])_[\w$]*\.[\w$]+/g));
  const bound = code.replace(MARKED, (_, variable: string | undefined, index: string) => {
    const found = marked[Number(index)] as Import;
    imports.push({ ...found, names: found.names.filter((name) => members.has(`${variable}.${name}`)) });
    return `${variable ? `var ${variable} = ` : ''}${LOADER}.imported(${imports.length - 1})`;
  });
  return { code: bound, imports };
}

/** The last token of `require('a')` or of `A.B.C`. */
function endOfReference(tokens: Token[], start: number): number {
  let index = tokens[start + 1]?.text === '(' ? start + 3 : start;
  while (tokens[index + 1]?.text === '.') index += 2;
  return Math.min(index, tokens.length - 1);
}

function isSpecifier(tokens: Token[], index: number): boolean {
  const before = tokens[index - 1];
  return tokens[index]?.kind === 'string' && (before?.text === 'from' || isKeyword(before, 'import'));
}

/** `with { type: 'json' }` says nothing that the file's name does not. */
function endOfAttributes(tokens: Token[], specifier: number): number {
  if (!/^(?:with|assert)$/.test(tokens[specifier + 1]?.text ?? '') || tokens[specifier + 2]?.text !== '{') {
    return specifier;
  }
  let index = specifier;
  while (index < tokens.length - 1 && tokens[index]?.text !== '}') index++;
  return index;
}
