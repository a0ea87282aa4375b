import path from 'node:path';
import type { SiteError } from './status.ts';

/** `file:line: message`. A file in the sites folder goes by its path from there. */
export function describeError({ name, file, line, message }: SiteError, dir: string): string {
  const shown = file.startsWith(dir + path.sep) ? path.relative(dir, file) : file;
  const site = path.basename(file) === name ? '' : ` (loading ${name})`;
  return `${shown}${line ? `:${line}` : ''}: ${message}${site}`;
}
