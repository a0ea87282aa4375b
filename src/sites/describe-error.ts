import path from 'node:path';
import type { SiteError, SiteWarning } from './status.ts';

/** `file:line: message`. A file in the sites folder `dir` goes by its path from there. */
export function describeError(problem: SiteError | SiteWarning, dir?: string): string {
  const { file, line, message } = problem;
  const shown = dir && file.startsWith(dir + path.sep) ? path.relative(dir, file) : file;
  const site = 'name' in problem && path.basename(file) !== problem.name ? ` (loading ${problem.name})` : '';
  return `${shown}${line ? `:${line}` : ''}: ${message}${site}`;
}
