import path from 'node:path';
import * as helpers from '../helpers/index.ts';
import { asError } from '../text/errors.ts';
import { framesOf } from '../text/stack.ts';
import type { SiteError } from './status.ts';

/** Why a file did not load, and where. */
export class LoadError extends Error {
  readonly file: string;
  readonly line: number | undefined;

  constructor(message: string, file: string, line?: number) {
    super(message);
    this.file = file;
    this.line = line;
  }
}

function importHint({ message }: Error): string {
  const name = /^(\w+) is not defined$/.exec(message)?.[1];
  return name && name in helpers ? `. Add: import { ${name} } from 'mumpsimus'` : '';
}

/** What was thrown, at the innermost place in its stack that lies in one of `files`, or else at `fallback`. */
export function placed(thrown: unknown, files: Set<string>, fallback: { file: string; line?: number }): LoadError {
  if (thrown instanceof LoadError) return thrown;
  const error = asError(thrown);
  const message =
    error.name === 'Error' ? String(error.message) : `${error.name}: ${error.message}${importHint(error)}`;
  const { file, line } = framesOf(error).find((frame) => files.has(frame.file)) ?? fallback;
  return new LoadError(message, file, line);
}

/** `file:line: message`. A file in the sites folder `dir` goes by its path from there. */
export function describeError(problem: SiteError | LoadError, dir?: string): string {
  const { file, line, message } = problem;
  const shown = dir && file.startsWith(dir + path.sep) ? path.relative(dir, file) : file;
  const site = 'running' in problem && path.basename(file) !== problem.name ? ` (loading ${problem.name})` : '';
  return `${shown}${line ? `:${line}` : ''}: ${message}${site}`;
}
