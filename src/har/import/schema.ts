// What we read of a HAR file. Writers leave out fields that the format requires, or set them to null, so only a
// request's URL is needed. A field of the wrong type is left out, with a note.
import * as z from 'zod';
import type { ExchangeRecord } from '../../traffic/record.ts';

const string = z.string();
const text = string.nullish();
const flag = z.boolean().optional();
const moment = z.number().optional();
/** Some writers quote their numbers. */
const quoted = z.string().regex(/^-?\d{1,15}(?:\.\d+)?$/, 'must be of type number');
const number = z.union([z.number(), quoted.transform(Number)], 'must be of type number').nullish();

const scalar = z.union([string, z.number(), z.boolean()]);
const fieldValue = z.union([scalar, z.array(scalar)], 'must be of type string');
const fields = z.array(z.object({ name: text, value: fieldValue.nullish() })).nullish();

const content = z.object({
  size: number,
  mimeType: text,
  text,
  encoding: text,
  params: z.array(z.object({ name: text, value: text, fileName: text, contentType: text })).nullish(),
  _file: text,
  _encoding: text,
  _isBinary: flag,
  _truncated: flag,
  _compressed: flag,
});

const part = { httpVersion: text, headers: fields, bodySize: number, _trailers: fields };

const request = z.object({
  ...part,
  method: text,
  url: string.refine((url) => URL.canParse(url), 'must be a whole URL, such as https://example.com/'),
  _url: text,
  postData: content.nullish(),
});

const response = z.object({
  ...part,
  status: number.refine((status) => !status || (status <= 999 && status % 1 === 0), 'must be an HTTP status, or 0'),
  statusText: text,
  content: content.nullish(),
  _error: z.unknown().optional(),
  _failureText: text,
  _charlesStatus: text,
});

export const messageSchema = z.object({
  type: text,
  time: number,
  opcode: number,
  data: text,
  eventName: text,
  eventId: text,
  _size: number,
  _truncated: flag,
  _code: moment,
  _original: string.optional(),
  _dropped: flag,
  _injected: flag,
});
const messages = z.array(messageSchema).nullish();

const credit = { site: string, helper: string.optional(), line: z.number().optional() };
const tls = z.object({
  protocol: string,
  cipher: string,
  alpn: string.optional(),
  servername: string.optional(),
  certificate: z.record(z.enum(['subject', 'issuer', 'validFrom', 'validTo', 'names', 'sha256']), string).optional(),
});
const peer = z.object({ address: string, port: z.number(), tls: tls.optional() }).optional();
const side = z.enum(['request', 'response']);
const changed = z.enum(['line', 'header', 'body', 'message', 'answer']);

const level = z.enum(['info', 'warning']).default('info');
/** A stored note may lack its code, and may say `warning: true` in place of its level. */
const note = z
  .object({ ...credit, text: string, code: string.default('note'), level, warning: flag })
  .transform(({ warning, ...rest }) => (warning ? { ...rest, level: 'warning' as const } : rest));

/** What HAR has no place for. A new field of the record must be read here, and masked in mask.ts if it holds traffic. */
type OwnField = Exclude<keyof ExchangeRecord, 'id' | 'startedAt' | 'request' | 'response' | 'messages' | HomeField>;
/** These mean something only in the home that recorded the exchange. */
type HomeField = 'page' | 'redirectedFrom' | 'redirectedTo' | 'preflight' | 'preflightOf' | 'pinned';

const own = z.object({
  kind: z.enum(['http', 'websocket', 'tunnel']).default('http'),
  state: z.enum(['open', 'done', 'failed']).default('done'),
  timings: z
    .object({ dns: moment, connect: moment, tls: moment, sent: moment, firstByte: moment, end: moment })
    .default({}),
  comment: string.optional(),
  client: peer,
  origin: peer,
  changes: z.array(z.object({ ...credit, side, part: changed, summary: string })).optional(),
  notes: z.array(note).optional(),
  steps: z.array(z.object({ ...credit, side, text: string, truncated: flag })).optional(),
  paused: z.object({ on: side, since: z.number(), site: string, status: moment }).optional(),
  error: z.object({ code: string, message: string, remedy: string.optional() }).optional(),
  messagesDropped: moment,
  sentRequest: request.optional(),
  originResponse: response.optional(),
} satisfies Record<OwnField, z.ZodType>);

const isDate = (date: unknown): boolean => !date || !Number.isNaN(Date.parse(String(date)));
export const date = text.refine(isDate, 'must be a date, such as 2024-05-01T12:00:00Z');

const entrySchema = z.object({
  startedDateTime: date,
  time: number,
  timings: z
    .object({ blocked: number, dns: number, connect: number, ssl: number, send: number, wait: number, receive: number })
    .nullish(),
  request,
  response: response.nullish(),
  serverIPAddress: text,
  _resourceType: text,
  _webSocketMessages: messages,
  _eventSourceMessages: messages,
  _mumpsimus: own.optional(),
});

export const harSchema = z.object({
  log: z.object({ entries: z.array(z.unknown()), _mumpsimus: z.object({ format: z.number() }).optional() }),
});

export type HarEntry = z.infer<typeof entrySchema>;
export type HarRequest = z.infer<typeof request>;
export type HarResponse = z.infer<typeof response>;
export type HarContent = z.infer<typeof content>;
export type HarFields = z.infer<typeof fields>;
export type HarMessage = z.infer<typeof messageSchema>;

/** What is wrong with one entry. */
export interface Findings {
  /** The places of its odd fields, which were left out. */
  odd: string[];
  notes: string[];
}

type Holder = Record<PropertyKey, unknown>;

const valueAt = (input: unknown, path: PropertyKey[]): unknown =>
  path.reduce((value, key) => (value as Holder | undefined)?.[key], input);

/** Such as `request.method must be of type string, and is 5`. `outer` is the path of `input` in its file. */
function faultOf(issue: z.core.$ZodIssue, input: unknown, outer: PropertyKey[] = []): string {
  const place = z.core.toDotPath([...outer, ...issue.path]) || 'the top level';
  const value = valueAt(input, issue.path);
  if (value === undefined) return `${place} is missing`;
  const wanted = issue.code === 'invalid_type' ? `must be of type ${issue.expected}` : issue.message;
  if (!value || typeof value !== 'object') return `${place} ${wanted}, and is ${JSON.stringify(value).slice(0, 60)}`;
  return `${place} ${wanted}, and is ${Array.isArray(value) ? 'an array' : 'an object'}`;
}

/** A part of a file that is not what its format says. */
export class BadField extends Error {}

/** Throws the `refusal` of the first fault. */
export function check<Value>(
  schema: z.ZodType<Value>,
  input: unknown,
  refusal = (fault: string): Error => new BadField(fault),
): Value {
  const result = schema.safeParse(input);
  if (result.success) return result.data;
  throw refusal(faultOf(result.error.issues[0] as z.core.$ZodIssue, input));
}

/**
 * Takes the odd fields out of the entry at `index`, and adds them to `findings`. An object that lacks a
 * field which it needs is taken out in turn. When that leaves no request, it gives the fault in place of the entry.
 */
export function checkEntry(input: unknown, index: number, findings: Findings): HarEntry | string {
  for (;;) {
    const result = entrySchema.safeParse(input);
    if (result.success) return result.data;
    const holders: [Holder, PropertyKey][] = [];
    for (const issue of result.error.issues) {
      const place = z.core.toDotPath(issue.path);
      if (/^(?:request(?:\.url)?)?$/.test(place)) return faultOf(issue, input, ['log', 'entries', index]);
      findings.odd.push(place);
      findings.notes.push(`${faultOf(issue, input)}. It was left out`);
      const path = valueAt(input, issue.path) === undefined ? issue.path.slice(0, -1) : issue.path;
      holders.push([valueAt(input, path.slice(0, -1)) as Holder, path.at(-1) as PropertyKey]);
    }
    for (const [holder, key] of holders) delete holder[key];
    for (const holder of new Set(holders.map(([each]) => each))) if (Array.isArray(holder)) closeGaps(holder);
  }
}

function closeGaps(list: unknown[]): void {
  let length = 0;
  for (const item of list) if (item !== undefined) list[length++] = item;
  list.length = length;
}
