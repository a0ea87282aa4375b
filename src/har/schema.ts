// What we read of a HAR file. Writers leave out fields that the format requires, or set them to null, so only a
// request's URL is needed. A field of the wrong type is still an error.
import * as v from 'valibot';

const text = v.nullish(v.string());
const flag = v.nullish(v.boolean());
const finite = v.pipe(v.number(), v.finite());
/** Some writers quote their numbers. */
const number = v.nullish(v.union([finite, v.pipe(v.string(), v.regex(/^-?\d{1,15}(?:\.\d+)?$/), v.transform(Number))]));

const fields = v.nullish(v.array(v.object({ name: text, value: v.nullish(v.union([v.string(), v.number()])) })));

const content = v.object({
  size: number,
  mimeType: text,
  text,
  encoding: text,
  params: v.nullish(v.array(v.object({ name: text, value: text, fileName: text, contentType: text }))),
  _encoding: text,
  _truncated: flag,
  _compressed: flag,
});

const part = { httpVersion: text, headers: fields, bodySize: number, _trailers: fields };

const request = v.object({
  ...part,
  method: text,
  url: v.pipe(
    v.string(),
    v.check((url) => URL.canParse(url), 'must be a whole URL, such as https://example.com/'),
  ),
  _url: text,
  postData: v.nullish(content),
});

const response = v.object({
  ...part,
  status: v.pipe(
    number,
    v.check((status) => (status ?? 0) <= 999 && Number.isInteger(status ?? 0), 'must be an HTTP status, or 0'),
  ),
  statusText: text,
  content: v.nullish(content),
  _error: v.nullish(v.unknown()),
  _charlesStatus: text,
});

const messages = v.nullish(
  v.array(
    v.object({
      type: text,
      time: number,
      opcode: number,
      data: text,
      eventName: text,
      eventId: text,
      _size: number,
      _truncated: v.optional(v.boolean()),
      _code: v.optional(finite),
      _original: v.optional(v.string()),
      _dropped: v.optional(v.boolean()),
    }),
  ),
);

const string = v.string();
const moment = v.optional(finite);
const credit = { site: string, helper: v.optional(string) };
const certificate = {
  subject: string,
  issuer: string,
  validFrom: string,
  validTo: string,
  names: string,
  sha256: string,
};
const tls = v.object({
  protocol: string,
  cipher: string,
  alpn: v.optional(string),
  servername: v.optional(string),
  certificate: v.optional(v.object(certificate)),
});
const peer = v.optional(v.object({ address: string, port: finite, tls: v.optional(tls) }));
const change = v.object({
  ...credit,
  side: v.picklist(['request', 'response']),
  part: v.picklist(['line', 'header', 'body', 'message', 'answer']),
  summary: string,
});

const own = v.object({
  kind: v.picklist(['http', 'websocket', 'tunnel']),
  state: v.picklist(['open', 'done', 'failed']),
  timings: v.object({ dns: moment, connect: moment, tls: moment, sent: moment, firstByte: moment, end: moment }),
  client: peer,
  origin: peer,
  changes: v.optional(v.array(change)),
  notes: v.optional(v.array(v.object({ ...credit, text: string }))),
  error: v.optional(v.object({ code: string, message: string, remedy: v.optional(string) })),
  messagesDropped: v.optional(finite),
  sentRequest: v.optional(request),
  originResponse: v.optional(response),
});

const phases = {
  blocked: number,
  dns: number,
  connect: number,
  ssl: number,
  send: number,
  wait: number,
  receive: number,
};

export const entrySchema = v.object({
  startedDateTime: v.nullish(
    v.pipe(
      string,
      v.check((date) => date === '' || !Number.isNaN(Date.parse(date)), 'must be a date, such as 2024-05-01T12:00:00Z'),
    ),
  ),
  time: number,
  timings: v.nullish(v.object(phases)),
  request,
  response: v.nullish(response),
  serverIPAddress: text,
  _webSocketMessages: messages,
  _eventSourceMessages: messages,
  _mumpsimus: v.optional(own),
});

export const harSchema = v.object({
  log: v.object({ entries: v.array(v.unknown()), _mumpsimus: v.optional(v.object({ format: finite })) }),
});

export type HarEntry = v.InferOutput<typeof entrySchema>;
export type HarRequest = v.InferOutput<typeof request>;
export type HarResponse = v.InferOutput<typeof response>;
export type HarContent = v.InferOutput<typeof content>;
export type HarFields = v.InferOutput<typeof fields>;
export type HarMessage = NonNullable<v.InferOutput<typeof messages>>[number];

/** A part of the file that is not what the format says. `place` is its path, such as `log.entries[3].request`. */
export class BadField extends Error {
  constructor(place: string, fault: string) {
    super(`${place} ${fault}`);
  }
}

export function check<Schema extends v.GenericSchema>(
  schema: Schema,
  input: unknown,
  at: string,
): v.InferOutput<Schema> {
  const result = v.safeParse(schema, input, { abortEarly: true });
  if (result.success) return result.output;
  const [{ path = [], type, message, expected, received }] = result.issues;
  const steps = path.map(({ key }) => (typeof key === 'number' ? `[${key}]` : `.${String(key)}`));
  const place = (at + steps.join('')).replace(/^\./, '') || 'the top level';
  if (received === 'undefined') throw new BadField(place, 'is missing');
  const wanted =
    type === 'regex' || type === 'finite' || expected?.startsWith('(number') ? 'number' : expected?.toLowerCase();
  const shown = received.length > 60 ? `${received.slice(0, 60)}…` : received;
  throw new BadField(place, `${type === 'check' ? message : `must be of type ${wanted}`}, and is ${shown}`);
}
