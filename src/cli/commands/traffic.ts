import { parseFilter } from '../../filter/filter.ts';
import type { List, Status, Summary } from '../../logger/protocol.ts';
import { UsageError } from '../../text/errors.ts';
import { printable } from '../../text/printable.ts';
import type { Settings } from '../options/settings.ts';
import { LoggerClient } from '../traffic/client.ts';
import { describeExchange, readExchange } from '../traffic/exchange.ts';
import { entryLine } from '../traffic/line.ts';
import type { TrafficFlags } from './table.ts';

/** As many as the API gives at once. */
const SHOWN_MESSAGES = 2000;
const MAX_LISTED = 10_000;

/** Resolves with false when the reader has left, as `head` does. */
function print(lines: string[]): Promise<boolean> {
  if (lines.length === 0) return Promise.resolve(true);
  return new Promise((resolve) => process.stdout.write(`${lines.join('\n')}\n`, (error) => resolve(!error)));
}

/** JSON escapes the C0 controls alone. The others that a terminal obeys become JSON escapes here. */
function jsonLine(value: unknown): string {
  return printable(JSON.stringify(value));
}

async function show(settings: Settings, [id = '', extra]: string[], flags: TrafficFlags): Promise<void> {
  if (!/^\d{1,15}$/.test(id) || extra !== undefined)
    throw new UsageError('Give one id from the first column of `mumpsimus traffic`, as in: mumpsimus traffic show 12');
  if (flags.follow) throw new UsageError('--follow is for the list, and does nothing for `traffic show`.');
  const exchange = await readExchange(await LoggerClient.find(settings, flags.secrets), Number(id), SHOWN_MESSAGES);
  await print([flags.json ? jsonLine(exchange) : describeExchange(exchange)]);
}

async function list(settings: Settings, filter: string, flags: TrafficFlags): Promise<void> {
  // A mistake in it is a usage error, whether or not a daemon runs.
  parseFilter(filter);
  const client = await LoggerClient.find(settings, flags.secrets);
  const lineOf = (entry: Summary): string => (flags.json ? jsonLine(entry) : entryLine(entry));
  if (flags.follow) {
    const { follow } = await import('../traffic/follow.ts');
    for await (const entries of follow(client, filter)) if (!(await print(entries.map(lineOf)))) return;
    console.error('mumpsimus: the proxy has stopped.');
    return;
  }
  const { history, traffic } = await client.get<Status>('status');
  const limit = history?.on ? Math.max(MAX_LISTED, traffic.count) : undefined;
  const { exchanges, next } = await client.get<List>('exchanges', { filter, limit });
  await print(exchanges.map(lineOf));
  if (next)
    console.error(`mumpsimus: these are the newest ${exchanges.length}. For older ones, add until: to the filter.`);
  if (exchanges.length > 0 || flags.json) return;
  const advice = /^\d+$/.test(filter) ? ` To read one exchange: mumpsimus traffic show ${filter}` : '';
  console.error(filter ? `No exchange matches.${advice}` : 'No traffic has been recorded yet.');
}

export async function trafficCommand(settings: Settings, operands: string[], flags: TrafficFlags): Promise<void> {
  if (operands[0] === 'show') await show(settings, operands.slice(1), flags);
  else await list(settings, operands.join(' ').trim(), flags);
}
