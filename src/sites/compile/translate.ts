import path from 'node:path';
import { compileCoffee } from './coffee.ts';
import { bindImports, type Import, markImports } from './imports.ts';
import { isKeyword, type Token, tokenize, transform } from './tokens.ts';
import { refuseUnsupported } from './unsupported.ts';

/** A file as the body of a function. */
export interface Translation {
  /** JavaScript, line for line as the file has it. */
  code: string;
  imports: Import[];
  /** Whether it has `import` or `export` statements. */
  isEsm: boolean;
  /** Whether it awaits at its top level. */
  isAsync: boolean;
}

/** For TypeScript, CoffeeScript, and JavaScript in either module system. */
export function translate(file: string, text: string): Translation {
  const extension = path.extname(file).toLowerCase();
  const script = extension === '.coffee' ? compileCoffee(file, text) : text;
  const typescript = extension.endsWith('ts');
  const tokens = tokenize(file, script, typescript);
  refuseUnsupported(file, script, tokens);

  const marked = markImports(script, tokens);
  const isEsm = marked.imports.length > 0 || tokens.some((token, index) => exportsName(token, tokens[index + 1]));
  const isAsync = tokens.some((token, index) => awaitsAtTop(token, tokens[index - 1]));
  // Sucrase would make CommonJS strict.
  if (!typescript && !isEsm) return { code: marked.text, imports: [], isEsm, isAsync };
  const code = transform(file, marked.text, typescript ? ['typescript', 'imports'] : ['imports']);
  return { ...bindImports(code, marked.imports), isEsm, isAsync };
}

/** TypeScript's `export =` is CommonJS. */
function exportsName(token: Token, next: Token | undefined): boolean {
  return isKeyword(token, 'export') && next?.text !== '=';
}

function awaitsAtTop(token: Token, before: Token | undefined): boolean {
  return token.text === 'await' && !token.inFunction && !token.isType && !before?.text.endsWith('.');
}
