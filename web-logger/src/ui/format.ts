import { printable } from '../../../src/text/printable.ts';

const TIME_UNITS = [
  ['year', 365.25 * 86_400],
  ['day', 86_400],
  ['hour', 3600],
  ['minute', 60],
] as const;

export function counted(count: number, noun: string): string {
  return `${formatNumber(count)} ${noun}${count === 1 ? '' : 's'}`;
}

export function capitalized(word: string): string {
  return word.charAt(0).toUpperCase() + word.slice(1);
}

/** Those that apply, in one line. */
export function facts(...each: (string | false | 0 | undefined)[]): string {
  return each.filter(Boolean).join(' · ');
}

/** For whole numbers. Intl.NumberFormat would add tens of milliseconds to the page's start. */
export function formatNumber(count: number): string {
  return String(count).replace(/\B(?=(?:\d{3})+$)/g, ',');
}

export function formatDuration(ms: number): string {
  if (ms < 9.95) return `${ms.toFixed(1)} ms`;
  if (ms < 999.5) return `${Math.round(ms)} ms`;
  return ms < 60_000 ? `${(ms / 1000).toFixed(2)} s` : `${(ms / 60_000).toFixed(1)} min`;
}

export function formatClock(time: number): string {
  const date = new Date(time);
  return `${date.toTimeString().slice(0, 8)}.${String(date.getMilliseconds()).padStart(3, '0')}`;
}

export function formatDay(date: Date): string {
  const parts = [date.getFullYear(), date.getMonth() + 1, date.getDate()];
  return parts.map((part) => String(part).padStart(2, '0')).join('-');
}

/** As in `2024-05-01 14:30:00`, in the browser's time zone. */
export function formatDate(date: Date): string {
  return `${formatDay(date)} ${date.toTimeString().slice(0, 8)}`;
}

/** The time of day, or for an earlier day, as in `05-01 14:30`. */
export function formatStart(time: number): string {
  const text = formatDate(new Date(time));
  return text.startsWith(formatDay(new Date())) ? text.slice(11) : text.slice(5, 16);
}

/** As in `3 hours ago` or `in 5 minutes`. */
export function formatAgo(date: Date): string {
  const seconds = (date.getTime() - Date.now()) / 1000;
  const [unit, length] = TIME_UNITS.find(([, each]) => Math.abs(seconds) >= 2 * each) ?? (['second', 1] as const);
  return new Intl.RelativeTimeFormat('en').format(Math.round(seconds / length), unit);
}

export function formatVersion(version: string): string {
  return `HTTP/${version === '2.0' ? '2' : version}`;
}

/** Captured text for one line: cut short, with control and direction characters made visible. */
export function clip(text: string, length = 300): string {
  return printable(text.length > length ? `${text.slice(0, length)}…` : text);
}

/** `json` for `application/problem+json`. */
export function shortType(mediaType: string): string {
  return (mediaType.split('/')[1] ?? '').replace(/^x-|^vnd\.|^.*\+(?=json)|\+xml$/g, '').replace('javascript', 'js');
}
