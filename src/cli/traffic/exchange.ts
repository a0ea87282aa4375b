// One exchange, read whole from the daemon and written out for people and agents.
import { pairsOf, type RawHeaders } from '../../http/headers.ts';
import { isTextType, looksLikeText, mediaTypeIn } from '../../http/media.ts';
import type { Detail, MessagePage, Part, RequestDetail, ResponseDetail } from '../../logger/protocol.ts';
import { headerText } from '../../text/bytes.ts';
import { printable, printableLines } from '../../text/printable.ts';
import { formatSize } from '../../text/units.ts';
import { type Credit, PARTS, type RecordedMessage } from '../../traffic/record.ts';
import type { LoggerClient } from './client.ts';

type WholeExchange = Awaited<ReturnType<typeof readExchange>>;

const TITLES: Record<Part, string> = {
  request: 'Request',
  sentRequest: 'Request as the origin got it',
  originResponse: 'Response as the origin sent it',
  response: 'Response',
};

/** Undefined where the exchange has no such part, and null where the body is binary. */
export async function readBody(client: LoggerClient, detail: Detail, part: Part): Promise<string | null | undefined> {
  const message = detail[part];
  if (!message) return undefined;
  if (message.body.size === 0) return '';
  const route = `exchanges/${detail.id}/bodies/${part}`;
  const isText = isTextType(mediaTypeIn(message.headers)) || looksLikeText(await client.bytes(route));
  return isText ? String(await client.bytes(route, { form: 'text' })) : null;
}

/** With each part's body, the latest messages, and the number of the first of those. */
export async function readExchange(client: LoggerClient, id: number, lastMessages: number) {
  const detail = await client.get<Detail>(`exchanges/${id}`);
  const bodies: Partial<Record<Part, string | null>> = {};
  for (const part of PARTS) bodies[part] = await readBody(client, detail, part);
  const from = Math.max(0, (detail.messages ?? 0) - lastMessages);
  const page = detail.messages ? await client.get<MessagePage>(`exchanges/${id}/messages`, { from }) : undefined;
  return { ...detail, link: client.linkTo(id), bodies, messages: page?.messages, firstMessage: page?.from };
}

function cut(text: string, longest: number): string {
  return text.length > longest ? `${text.slice(0, longest)}… (${text.length - longest} more characters)` : text;
}

function headerLines(headers: RawHeaders, longest: number): string[] {
  return pairsOf(headers).map(([name, value]) => printable(cut(`${name}: ${headerText(value)}`, longest)));
}

function startLine(message: RequestDetail | ResponseDetail): string {
  if ('url' in message) return `${message.method} ${message.url} HTTP/${message.httpVersion}`;
  return `HTTP/${message.httpVersion} ${message.status} ${headerText(message.statusText)}`;
}

function bodyText(exchange: WholeExchange, part: Part, longest: number): string | undefined {
  const { size = 0, truncated } = exchange[part]?.body ?? {};
  const text = exchange.bodies[part];
  if (size === 0 || (part === 'response' && exchange.messages?.length)) return undefined;
  if (part === 'sentRequest' && !exchange.bodyChanged.request) return '(the body is unchanged)';
  if (part === 'originResponse' && !exchange.bodyChanged.response) return '(the body is unchanged)';
  if (typeof text !== 'string') return `(${formatSize(size)} of binary data)`;
  const rest = truncated ? `\n(the record holds only the beginning of ${formatSize(size)})` : '';
  return printableLines(cut(text, longest)).trimEnd() + rest;
}

function partLines(exchange: WholeExchange, part: Part, longest: number): string[] {
  const message = exchange[part];
  if (!message) return [];
  const body = bodyText(exchange, part, longest);
  return [
    printable(cut(startLine(message), longest)),
    ...headerLines(message.headers, longest),
    ...(body ? ['', body] : []),
    ...(message.trailers ? ['', ...headerLines(message.trailers, longest)] : []),
  ];
}

function credited({ site, line, helper }: Credit, text: string): string {
  return printable(`${site}${line ? `:${line}` : ''}${helper ? `, ${helper}` : ''}: ${cut(text, 1000)}`);
}

function messageLine({ from, type, event, data, size, dropped }: RecordedMessage, longest: number): string {
  const payload = type === 'binary' ? `(${formatSize(size)} of binary data)` : cut(data, longest);
  return printable(`${from} ${event ?? type}${dropped ? ' (dropped)' : ''}: ${payload}`);
}

function stateOf({ paused, cancelled, state, timings }: WholeExchange): string {
  if (paused) return `paused at the ${paused.on}`;
  if (state === 'open') return state;
  return `${cancelled ? 'cancelled by the client' : state} after ${Math.round(timings.end ?? 0)} ms`;
}

function causesOf({ id, app, page, redirectedFrom, redirectedTo, preflight, preflightOf }: WholeExchange): string[] {
  const lines = [
    app && printable(`The program is ${app.name}, process ${app.pid}.`),
    page && page !== id && `The page load is exchange ${page}.`,
    redirectedFrom && `Exchange ${redirectedFrom} redirected to it.`,
    redirectedTo && `It redirected to exchange ${redirectedTo}.`,
    preflight && `Its preflight is exchange ${preflight}.`,
    preflightOf && `It is the preflight of exchange ${preflightOf}.`,
  ];
  return lines.filter((line) => typeof line === 'string');
}

/** What needs explaining comes first. Each body, header and message is cut after `longest` characters. */
export function describeExchange(exchange: WholeExchange, longest = Number.POSITIVE_INFINITY): string {
  const { id, startedAt, link, error, cancelled, changes = [], notes = [], messages = [], firstMessage } = exchange;
  const sections: [title: string, lines: string[]][] = [
    ['Comment', exchange.comment ? [printableLines(exchange.comment)] : []],
    ['Who asked', causesOf(exchange)],
    ['Error', error && !cancelled ? [printable(`${error.code}: ${error.message} ${error.remedy ?? ''}`.trim())] : []],
    ['Changes', changes.map((change) => credited(change, `${change.summary} (${change.side})`))],
    ['Notes', notes.map((note) => credited(note, note.level === 'warning' ? `${note.text} [warning]` : note.text))],
    ...PARTS.map((part): [string, string[]] => [TITLES[part], partLines(exchange, part, longest)]),
    [
      firstMessage ? `Messages, without the first ${firstMessage}` : 'Messages',
      messages.map((message) => messageLine(message, longest / 8)),
    ],
  ];
  const written = sections.flatMap(([title, lines]) => (lines.length > 0 ? [`## ${title}\n${lines.join('\n')}`] : []));
  const heading = `Exchange ${id}, started ${new Date(startedAt).toISOString()}, ${stateOf(exchange)}\n${link}`;
  return [heading, ...written].join('\n\n');
}
