import vm from 'node:vm';
import { asError } from '../../text/errors.ts';
import { LoadError, lineAt } from '../load-error.ts';
import { LOADER } from './imports.ts';
import { parseJson } from './json.ts';
import type { Translation } from './translate.ts';
import type { Translations } from './translations.ts';

/** What a file's code finds in scope, whichever module system it is written for. */
export interface Scope {
  exports: unknown;
  require: unknown;
  module: { exports: unknown };
  __filename: string;
  __dirname: string;
  /** Stand in for the globals of the same names. */
  globals: Partial<Record<OwnGlobal, unknown>>;
  [LOADER]: {
    meta: object;
    import(specifier: unknown): Promise<unknown>;
    /** The exports of one of `imports`. */
    imported(index: number): unknown;
  };
}

export interface Compiled extends Translation {
  /** Returns a promise where the file awaits at its top level. */
  run(scope: Scope): unknown;
}

const PARAMETERS = ['exports', 'require', 'module', '__filename', '__dirname', LOADER] as const;
const OWN_GLOBALS = ['setTimeout', 'setInterval', 'fetch'] as const;
type OwnGlobal = (typeof OWN_GLOBALS)[number];

function onGlobal(name: OwnGlobal): string {
  return `\\bglobal(?:This)?\\??\\.${name}\\b`;
}

/** A file that wraps a global must get the real one, since a stand-in may call the wrapper in its turn. */
function replacesGlobal(code: string, name: OwnGlobal): boolean {
  return new RegExp(`${onGlobal(name)}\\s*=(?!=)`).test(code);
}

function globalWith(standIns: Map<PropertyKey, unknown>): object {
  return new Proxy(globalThis, { get: (target, name) => standIns.get(name) ?? Reflect.get(target, name) });
}

/** Node can never unload a module that it has imported, so files become plain functions, which can be collected. */
export function compile(file: string, source: string, translations: Translations): Compiled {
  const text = source.replace(/\r\n?/g, '\n');
  const plain = { code: '', imports: [], isEsm: false, isAsync: false };
  if (/\.json$/i.test(file)) {
    return { ...plain, run: (scope) => Object.assign(scope.module, { exports: parseJson(file, text) }) };
  }
  const script = text.replace(/^#!.*/, '');
  const isPlain = !/\.(?:[cm]?ts|coffee)$/i.test(file) && !/\b(?:import|export|await)\b/.test(script);
  const translation = isPlain ? { ...plain, code: script } : translations.of(file, script);
  const { code, isAsync } = translation;
  // An inner function lets a module declare a `require` or a `__dirname` of its own.
  const body = isPlain ? code : `return (${isAsync ? 'async ' : ''}() => {${code}\n})()`;
  // An outer function has the stand-ins, so that the file may declare those names too.
  const used = OWN_GLOBALS.filter((name) => code.includes(name) && !replacesGlobal(code, name));
  const aliases = used.some((name) => new RegExp(onGlobal(name)).test(code)) ? ['globalThis', 'global'] : [];
  const names = [...used, ...aliases];
  const lastLine = lineAt(code, code.trimEnd().length);
  const main =
    names.length === 0
      ? compileFunction(file, body, PARAMETERS, lastLine)
      : compileFunction(file, `return function (${PARAMETERS}) {${body}\n}`, names, lastLine);
  const run = (scope: Scope): unknown => {
    const standIns = new Map(used.map((name) => [name, scope.globals[name] ?? globalThis[name]]));
    const global = aliases.length > 0 ? globalWith(standIns) : undefined;
    const bound = names.length === 0 ? main : main(...standIns.values(), global, global);
    return bound.call(scope.exports, ...PARAMETERS.map((name) => scope[name]));
  };
  return { ...translation, run };
}

function compileFunction(
  file: string,
  body: string,
  parameters: readonly string[],
  lastLine: number,
): ReturnType<typeof vm.compileFunction> {
  try {
    return vm.compileFunction(body, [...parameters], { filename: file });
  } catch (error) {
    const { name, message, stack = '' } = asError(error);
    // The stack of a syntax error starts with its place.
    const line = stack.startsWith(`${file}:`) ? Number.parseInt(stack.slice(file.length + 1), 10) : undefined;
    throw new LoadError(`${name}: ${message}`, file, line && Math.min(line, lastLine));
  }
}
