// The MCP server's tools that change nothing.
import fs from 'node:fs/promises';
import * as z from 'zod';
import { parseFilter } from '../../filter/filter.ts';
import { literal } from '../../filter/text.ts';
import type { Detail, List, Status } from '../../logger/protocol.ts';
import { UserError } from '../../text/errors.ts';
import { printable, printableLines } from '../../text/printable.ts';
import { PARTS } from '../../traffic/record.ts';
import type { LoggerClient } from './client.ts';
import { readBody } from './exchange.ts';
import { follow } from './follow.ts';
import { entryLine } from './line.ts';
import { filter, id, MAX_ANSWER, READS, readWhole, type Tool, tool } from './tool.ts';

const LONGEST_URL = 300;
const AROUND_MATCH = 100;
/** In milliseconds: how long history is searched for one answer. */
const SEARCH_TIME = 10_000;
const MANUAL_PAGES = ['helpers', 'filters', 'mocks', 'site-files', 'body-rules', 'recipes', 'writing-helpers'] as const;

const before = z.int().positive().optional().describe('Only exchanges with a lower id');

/** As many of the newest entries as fit in an answer, and how to get the others. */
function page(entries: { id: number; text: string }[], { total, next, partial }: List): string {
  if (total === 0 && !partial) return 'No exchange matches.';
  let room = MAX_ANSWER - 200;
  const first = entries.findLastIndex(({ text }) => {
    room -= text.length + 1;
    return room < 0;
  });
  const shown = entries.slice(first + 1);
  const cursor = first >= 0 ? shown[0]?.id : next;
  const more = cursor ? ` For older ones, call again with before: ${cursor}.` : '';
  return [
    `${shown.length} of ${partial ? 'at least ' : ''}${total} exchanges, newest last.${more}`,
    ...shown.map(({ text }) => text),
  ].join('\n');
}

async function excerpt(client: LoggerClient, id: number, text: string): Promise<string> {
  const detail = await client.get<Detail>(`exchanges/${id}`);
  for (const part of ['response', 'request'] as const) {
    const body = (await readBody(client, detail, part)) ?? '';
    const at = body.search(new RegExp(literal(text), 'i'));
    if (at < 0) continue;
    const around = body.slice(Math.max(0, at - AROUND_MATCH), at + text.length + AROUND_MATCH);
    return `${part} body, offset ${at}: ${printable(around.replace(/\s+/g, ' '))}`;
  }
  return 'The match is in a message, in binary data or in a masked value.';
}

function place(file: string, line: number | undefined): string {
  return line ? `${file}:${line}` : file;
}

export async function describeSites(client: LoggerClient): Promise<string> {
  const { proxy, home, errors, sites, sitesEnabled, breakpoints, switches, paused } =
    await client.get<Status>('status');
  const lines = [`The proxy is at ${proxy}, and its home is ${home}.`];
  for (const { name, file, line, message, running, misnamed, enabled } of errors) {
    const idle = enabled && sitesEnabled && !misnamed ? 'Its hosts get this error.' : 'It is not running.';
    const state = running ? 'Its last good version still runs.' : idle;
    lines.push(`ERROR: ${name} does not load. ${state} ${place(file, line)}: ${message.slice(0, 1000)}`);
  }
  if (!sitesEnabled) lines.push('All site files are switched off.');
  if (switches.noCache) lines.push('Caching is switched off.');
  if (switches.network) lines.push(`The network is switched to ${switches.network}.`);
  for (const { filter, on } of breakpoints) lines.push(`A breakpoint pauses the ${on} of: ${filter || 'everything'}`);
  if (paused.length > 0) lines.push(`Paused exchanges: ${paused.slice(0, 50).join(', ')}`);
  if (sites.length === 0) lines.push('No site file is running.');
  for (const { name, file, pattern, enabled, rules } of sites) {
    lines.push(
      `${name} (${file}) is for ${pattern === '*' ? 'every host' : pattern}, and is ${enabled ? 'on' : 'off'}.`,
    );
    for (const rule of rules)
      lines.push(`  ${rule.name} at ${place(name, rule.line)}: ran ${rule.ran}, changed ${rule.changed}`);
  }
  return printableLines(lines.join('\n'));
}

export const READING_TOOLS: Record<string, Tool> = {
  // It works without a daemon.
  read_manual: {
    description:
      'Reads a page of the manual. Before you write a site file, read site-files and helpers. filters has the grammar of every filter, and mocks the ways to stand in for a backend.',
    inputSchema: z.strictObject({ page: z.enum(MANUAL_PAGES) }),
    annotations: READS,
    async run(_, { page }) {
      const text = await fs.readFile(new URL(`../../../docs/${page}.md`, import.meta.url), 'utf8');
      // The padding of tables would only use up the agent's context.
      return text.replace(/ {2,}\|/g, ' |').replace(/-{4,}/g, '---');
    },
  },
  list_exchanges: tool(
    'Lists the newest recorded exchanges, one a line: id, time, status, method, URL, type, size and marks.',
    { filter, limit: z.int().min(1).max(200).default(50), before },
    async (client, query) => {
      const list = await client.get<List>('exchanges', { ...query, within: SEARCH_TIME });
      const entries = list.exchanges.map((entry) => ({ id: entry.id, text: entryLine(entry, LONGEST_URL) }));
      return page(entries, list);
    },
  ),
  search_bodies: tool(
    'Finds text, in any letter case, in decompressed bodies and messages, and shows what surrounds it.',
    { text: z.string().min(1).max(500), filter, limit: z.int().min(1).max(25).default(10), before },
    async (client, { text, ...listing }) => {
      const term = `body:"${text.replace(/["\\]/g, '\\$&')}"`;
      const filter = listing.filter?.trim() ? `(${listing.filter}) ${term}` : term;
      const list = await client.get<List>('exchanges', { ...listing, filter, within: SEARCH_TIME });
      const entries = [];
      for (const entry of list.exchanges) {
        const found = await excerpt(client, entry.id, text).catch(() => 'It has left the store.');
        entries.push({ id: entry.id, text: `${entryLine(entry, LONGEST_URL)}\n     ${found}` });
      }
      return page(entries, list);
    },
  ),
  get_exchange: tool(
    "Reads one exchange: its error, what each rule changed, the rules' notes, its headers, the start of its bodies, and its last messages. get_body has the rest of a body.",
    { id },
    readWhole,
  ),
  get_body: tool(
    'Reads a body as text, a piece at a time. sentRequest and originResponse exist where a rule acted.',
    { id, part: z.enum(PARTS).default('response'), offset: z.int().min(0).default(0).describe('In characters') },
    async (client, { id, part, offset }) => {
      const detail = await client.get<Detail>(`exchanges/${id}`);
      const text = await readBody(client, detail, part);
      if (text === undefined) throw new UserError(`Exchange ${id} has no ${part}.`);
      if (text === null) throw new UserError(`That body is binary. The web logger shows it: ${client.linkTo(id)}`);
      if (offset > text.length) throw new UserError(`That body has only ${text.length} characters.`);
      let piece = text.slice(offset, offset + MAX_ANSWER - 200);
      // A control character grows to six when it is made printable.
      while (printableLines(piece).length > MAX_ANSWER - 200) piece = piece.slice(0, piece.length / 2);
      piece = piece.replace(/(?<=.)[\ud800-\udbff]$/s, '');
      const cut = detail[part]?.body.truncated ? ' The record holds only the beginning of this body.' : '';
      const end = offset + piece.length;
      const more = end < text.length ? ` For the rest, call again with offset: ${end}.` : '';
      return `Characters ${offset} to ${end} of ${text.length}.${cut}${more}\n${printableLines(piece)}`;
    },
  ),
  wait_for_exchange: tool(
    'Waits until a matching exchange ends, or pauses at a breakpoint, and reads it. If the request may have been made already, give after.',
    {
      filter,
      after: z
        .int()
        .min(0)
        .optional()
        .describe('One with a higher id counts even if it has ended. Give the newest id from before you acted'),
      seconds: z.number().positive().max(300).default(30),
    },
    async (client, { filter = '', after, seconds }) => {
      parseFilter(filter);
      const began = Date.now();
      const timeout = AbortSignal.timeout(seconds * 1000);
      let earlier: number | undefined;
      for await (const entries of follow(client, filter.trim(), timeout)) {
        const found = entries.find(({ id, paused, startedAt, timings }) =>
          after === undefined ? paused || startedAt + (timings.end ?? 0) >= began : id > after,
        );
        if (found) return readWhole(client, found);
        earlier = entries.at(-1)?.id ?? earlier;
      }
      if (!timeout.aborted) throw new UserError('The proxy has stopped.');
      throw new UserError(
        `No matching exchange came in ${seconds} s.${earlier ? ` The last earlier match is ${earlier}.` : ''}`,
      );
    },
  ),
  get_sites: tool(
    'Reports site files that do not load, with file and line; how often each rule ran and changed something; and what is switched or paused.',
    {},
    describeSites,
  ),
};
