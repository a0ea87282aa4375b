import { createRequire } from 'node:module';

/** The version of our underscore fields. It goes up when an older reader would misread them. */
export const FORMAT = 1;

/** JSON.parse takes one string, and V8's strings end at 512 MiB. */
export const MAX_HAR_SIZE = 500 * 1024 * 1024;

/** Each entry has a line of its own, so that a file that was cut off can be salvaged. */
export const ENTRY_START = '\n{"startedDateTime"';
export const HAR_END = '\n]}}\n';

/** An export masks `all` secrets alike, and a recording gives them `stand-ins`, perhaps only in the `added-entries`. */
export type Masked = 'all' | 'stand-ins' | 'added-entries' | 'none';

/**
 * The first line of a file that has all the fields of `har` but its entries. Firefox opens none without `pages`. An
 * export says how many different secrets it masks, and a `recording` that it is written an entry at a time.
 */
export function harHead(
  own: { masked: Masked; secretsMasked?: number; recording?: true },
  har?: { log: object },
): string {
  const { version } = createRequire(import.meta.url)('../../package.json') as { version: string };
  const { log, ...others } = har ?? { log: { version: '1.2', creator: { name: 'Mumpsimus', version } } };
  const { entries: _entries, _mumpsimus, pages, ...fields } = log as Record<string, unknown>;
  const whole = { _mumpsimus: { format: FORMAT, ...own }, ...fields, pages: pages ?? [], entries: [] };
  return JSON.stringify({ ...others, log: whole }).slice(0, -']}}'.length);
}

/** Whether this text was written an entry at a time. Such a file may also say so by what it masks. */
export function isRecording(text: string): boolean {
  return /^[^\n]*"_mumpsimus":\{[^}\n]*(?:"recording":true|"masked":"request-headers")\}/.test(text);
}

export function harLine(entry: object, isFirst: boolean): string {
  return `${isFirst ? '' : ','}\n${JSON.stringify(entry)}`;
}
