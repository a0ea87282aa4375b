import { maskLine, maskShownUrl } from '../../mask/line.ts';
import { printable } from '../../text/printable.ts';
import { formatSize } from '../../text/units.ts';
import { isCancelled } from '../../traffic/marks.ts';
import type { ExchangeRecord } from '../../traffic/record.ts';
import type { TrafficStore } from '../../traffic/store.ts';
import type { Log } from '../log.ts';
import { type Color, paint } from '../terminal.ts';

/** The record and the web logger have the rest. */
const MAX_TEXT = 2000;
const STATUS_COLORS: Color[] = ['red', 'cyan', 'green', 'cyan', 'yellow'];

/** Traffic as it may stand in a line. */
export function shown(text: string, longest: number = MAX_TEXT): string {
  return printable(text.length > longest ? `${text.slice(0, longest)}…` : text);
}

export function paintStatus(status = 0): string {
  return paint(STATUS_COLORS[Math.floor(status / 100)] ?? 'red', status ? String(status) : '---');
}

/** A script's message may end without a full stop, and would run into the remedy. */
function explanationOf({ message, remedy }: NonNullable<ExchangeRecord['error']>): string {
  return remedy ? `${message}${/[.!?]$/.test(message) ? '' : '.'} ${remedy}` : message;
}

/** What is printed of an exchange, without its secrets. */
function entryOf(record: ExchangeRecord, store: TrafficStore) {
  const { id, kind, request, response, timings, changes, error: failure } = record;
  const [method, url] = [request.method, maskShownUrl(request.url, store)];
  const changedBy = changes?.length ? [...new Set(changes.map(({ site }) => site))] : undefined;
  const remedy = failure?.remedy && maskLine(failure.remedy, store);
  const error = failure && { ...failure, message: maskLine(failure.message, store), remedy };
  const [status, size] = [response?.status, response?.body.size];
  return { id, kind, method, url, status, size, duration: timings.end, changedBy, error };
}

function lineOf(record: ExchangeRecord, store: TrafficStore): string {
  const { method, url, status, size = 0, duration = 0, changedBy, error } = entryOf(record, store);
  const clock = new Date(record.startedAt).toTimeString().slice(0, 8);
  const cost = `${formatSize(size)} ${Math.round(duration)} ms`;
  let line = `${paint('gray', clock)} ${paintStatus(status)} ${shown(method)} ${shown(url)} ${paint('gray', cost)}`;
  if (changedBy) line += ` ${paint('magenta', `changed by ${shown(changedBy.join(', '))}`)}`;
  if (isCancelled(record)) line += ` ${paint('gray', 'cancelled by the client')}`;
  else if (error) line += ` ${paint('red', shown(explanationOf(error)))}`;
  return `${line}\n`;
}

/** Prints a line for each exchange that finishes. Returns the function that stops it. */
export function printExchanges(store: TrafficStore, format: 'pretty' | 'json', log: Log): () => void {
  const pending: ExchangeRecord[] = [];
  // One write for all that finished in a turn of the event loop, after their responses are on their way.
  const flush = (): void => {
    const records = pending.splice(0);
    if (format === 'json') for (const record of records) log.info(entryOf(record, store), 'exchange');
    else if (records.length > 0) process.stdout.write(records.map((record) => lineOf(record, store)).join(''));
  };
  const unsubscribe = store.onFinished((record) => {
    if (pending.push(record) === 1) setImmediate(flush);
  });
  return () => {
    unsubscribe();
    flush();
  };
}
