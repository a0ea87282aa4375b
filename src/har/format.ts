import { createRequire } from 'node:module';

/** The version of our underscore fields. It goes up when an older reader would misread them. */
export const FORMAT = 1;

/** JSON.parse takes one string, and V8's strings end at 512 MiB. */
export const MAX_HAR_SIZE = 500 * 1024 * 1024;

/** Stands in for a secret. It needs no escaping in a URL, a header, a form or JSON. */
export const MASK = '__masked__';
/** Stands in for a secret that is a number in JSON. */
export const NUMBER_MASK = '909090909090';

/** Each entry has a line of its own, so that a file that was cut off can be salvaged. */
export const ENTRY_START = '\n{"startedDateTime"';
export const HAR_END = '\n]}}\n';

/** `request-headers` is what `--har` masks: the credentials that a replay has no use for. */
export type Masked = 'all' | 'request-headers' | 'none';

/** The first line of a file. `count` is how many different secrets were masked. */
export function harHead(masked: Masked, count?: number): string {
  const { version } = createRequire(import.meta.url)('../../package.json') as { version: string };
  return headOf({ log: { version: '1.2', creator: { name: 'Mumpsimus', version } } }, masked, count);
}

/** The first line of a file that has all the fields of `har` but its entries. Firefox opens none without `pages`. */
export function headOf({ log, ...others }: { log: object }, masked: Masked, count?: number): string {
  const { entries: _entries, _mumpsimus, ...fields } = log as Record<string, unknown>;
  const own = { format: FORMAT, masked, secretsMasked: count };
  const empty = { ...others, log: { ...fields, pages: fields.pages ?? [], _mumpsimus: own, entries: [] } };
  return JSON.stringify(empty).slice(0, -']}}'.length);
}

/** Whether this text was written an entry at a time, as `--har` does. */
export function isRecording(text: string): boolean {
  return text.slice(0, text.indexOf('\n')).trimEnd().endsWith('"masked":"request-headers"},"entries":[');
}

export function harLine(entry: object, isFirst: boolean): string {
  return `${isFirst ? '' : ','}\n${JSON.stringify(entry)}`;
}
