import { createRequire } from 'node:module';

/** The version of our underscore fields. It goes up when an older reader would misread them. */
export const FORMAT = 1;

/** JSON.parse takes one string, and V8's strings end at 512 MiB. */
export const MAX_HAR_SIZE = 500 * 1024 * 1024;

/** Stands in for a secret. It needs no escaping in a URL, a header, a form or JSON. */
export const MASK = '__masked__';

const HAR_START = '{"log":{"version":"1.2","creator":{"name":"Mumpsimus",';
/** Each entry has a line of its own, so that a file that was cut off can be salvaged. */
export const ENTRY_START = '\n{"startedDateTime"';
export const HAR_END = '\n]}}\n';

/** `request-headers` is what `--har` masks: the credentials that a replay has no use for. */
export type Masked = 'all' | 'request-headers' | 'none';

export function harHead(masked: Masked): string {
  const { version } = createRequire(import.meta.url)('../../package.json') as { version: string };
  const own = JSON.stringify({ format: FORMAT, masked });
  return `${HAR_START}"version":${JSON.stringify(version)}},"_mumpsimus":${own},"entries":[`;
}

/** Whether `--har` wrote this text. */
export function isRecording(text: string): boolean {
  return text.startsWith(HAR_START) && text.slice(0, 256).includes('"masked":"request-headers"');
}

export function harLine(entry: object, isFirst: boolean): string {
  return `${isFirst ? '' : ','}\n${JSON.stringify(entry)}`;
}
