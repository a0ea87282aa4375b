import path from 'node:path';
import vm from 'node:vm';
import { asError } from '../../errors.ts';
import { LoadError, lineAt } from '../load-error.ts';
import { compileCoffee } from './coffee.ts';
import { bindImports, type Import, LOADER, markImports } from './imports.ts';
import { parseJson } from './json.ts';
import { isKeyword, type Token, tokenize, transform } from './tokens.ts';
import { refuseUnsupported } from './unsupported.ts';

/** What a file's code finds in scope, whichever module system it is written for. */
export interface Scope {
  exports: unknown;
  require: unknown;
  module: { exports: unknown };
  __filename: string;
  __dirname: string;
  [LOADER]: {
    meta: object;
    import(specifier: unknown): Promise<unknown>;
    /** The exports of one of `imports`. */
    imported(index: number): unknown;
  };
}

export interface Compiled {
  /** JavaScript, line for line as the file has it. */
  code: string;
  imports: Import[];
  /** Whether it has `import` or `export` statements. */
  isEsm: boolean;
  /** Whether it awaits at its top level. `run` then returns a promise. */
  isAsync: boolean;
  run(scope: Scope): unknown;
}

const PARAMETERS = ['exports', 'require', 'module', '__filename', '__dirname', LOADER] as const;

/** Node can never unload a module that it has imported, so files become plain functions, which can be collected. */
export function compile(file: string, source: string): Compiled {
  const extension = path.extname(file).toLowerCase();
  const text = source.replace(/\r\n?/g, '\n');
  if (extension === '.json') {
    const run = (scope: Scope): unknown => Object.assign(scope.module, { exports: parseJson(file, text) });
    return { code: '', imports: [], isEsm: false, isAsync: false, run };
  }
  const script = extension === '.coffee' ? compileCoffee(file, text) : text.replace(/^#!/, '//');
  const typescript = extension.endsWith('ts');
  const isPlain = !typescript && !/\b(?:import|export|await)\b/.test(script);
  const tokens = isPlain ? [] : tokenize(file, script, typescript);
  refuseUnsupported(file, script, tokens);

  const marked = markImports(script, tokens);
  const isEsm = marked.imports.length > 0 || tokens.some((token, index) => exportsName(token, tokens[index + 1]));
  const isAsync = tokens.some((token, index) => awaitsAtTop(token, tokens[index - 1]));
  const { code, imports } =
    typescript || isEsm
      ? bindImports(transform(file, marked.text, typescript ? ['typescript', 'imports'] : ['imports']), marked.imports)
      : { code: marked.text, imports: [] };

  // An inner function lets a module declare a `require` or a `__dirname` of its own.
  const body = isPlain ? code : `return (${isAsync ? 'async ' : ''}() => {${code}\n})()`;
  const main = compileFunction(file, body, lineAt(code, code.trimEnd().length));
  const run = (scope: Scope): unknown =>
    main.apply(
      scope.exports,
      PARAMETERS.map((name) => scope[name]),
    );
  return { code, imports, isEsm, isAsync, run };
}

/** TypeScript's `export =` is CommonJS. */
function exportsName(token: Token, next: Token | undefined): boolean {
  return isKeyword(token, 'export') && next?.text !== '=';
}

function awaitsAtTop(token: Token, before: Token | undefined): boolean {
  return token.text === 'await' && !token.inFunction && !token.isType && !before?.text.endsWith('.');
}

function compileFunction(file: string, body: string, lastLine: number): ReturnType<typeof vm.compileFunction> {
  try {
    return vm.compileFunction(body, PARAMETERS, { filename: file });
  } catch (error) {
    const { name, message, stack = '' } = asError(error);
    // The stack of a syntax error starts with its place.
    const line = stack.startsWith(`${file}:`) ? Number.parseInt(stack.slice(file.length + 1), 10) : undefined;
    throw new LoadError(`${name}: ${message}`, file, line && Math.min(line, lastLine));
  }
}
