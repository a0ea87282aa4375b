import { UserError } from '../text/errors.ts';
import { printable } from '../text/printable.ts';
import type { RecordedPart } from '../traffic/body.ts';
import type { ExchangeRecord, Failure, Peer, Timings } from '../traffic/record.ts';
import { recordedBytes } from '../traffic/recorded-body.ts';
import { FORMAT } from './format.ts';
import { attachmentsIn, isZip, openZip } from './import/attachments.ts';
import type { EntryContext } from './import/body.ts';
import { parseHarFile, refuseIfTooLarge } from './import/json.ts';
import { attachedMessages, messagesOf } from './import/messages.ts';
import { requestOf, responseOf } from './import/parts.ts';
import { check, checkEntry, type Findings, type HarEntry, harSchema } from './import/schema.ts';

export interface ReadOptions {
  /** Where the HAR file lies, and so the files that hold its bodies. */
  folder?: string;
  /** Is told of entries that were left out or are not whole. Such an entry's own record has notes. */
  warn?(message: string): void;
}

/** The most notes on one entry, and the most entries that are named in warnings. */
const MAX_NAMED = 5;

function timingsOf({ timings, time }: HarEntry): Timings {
  let clock = Math.max(0, timings?.blocked ?? 0);
  const after = (length: number | null | undefined): number | undefined => {
    if (typeof length !== 'number' || length < 0) return undefined;
    clock += length;
    return clock;
  };
  const dns = after(timings?.dns);
  const ssl = Math.max(0, timings?.ssl ?? 0);
  const connecting = timings?.connect ?? -1;
  // `connect` should include `ssl`, and where it is the shorter it plainly does not.
  const connect = after(connecting >= ssl ? connecting - ssl : connecting);
  const tls = ssl > 0 ? after(ssl) : undefined;
  const sent = after(timings?.send);
  const firstByte = after(timings?.wait);
  return { dns, connect, tls, sent, firstByte, end: after(timings?.receive) ?? Math.max(clock, time ?? 0) };
}

function failureOf({ response }: HarEntry, answered: boolean): Failure | undefined {
  const charles = response?._charlesStatus === 'EXCEPTION' ? 'Charles recorded a failure' : undefined;
  const message = (typeof response?._error === 'string' && response._error) || response?._failureText || charles;
  if (message) return { code: /^net::(\w+)$/.exec(message)?.[1] ?? 'FAILED', message };
  return answered ? undefined : { code: 'NO_RESPONSE', message: 'The HAR file has no response to this request' };
}

function originOf({ serverIPAddress, request }: HarEntry): Peer | undefined {
  if (!serverIPAddress) return undefined;
  const { port, protocol } = new URL(request.url);
  const usual = protocol === 'https:' || protocol === 'wss:' ? 443 : 80;
  return { address: serverIPAddress.replace(/^\[|\]$/g, ''), port: Number(port) || usual };
}

/** A record tells an unchanged body by its being the same object before and after. */
function sharingBody<Part extends RecordedPart>(part: Part | undefined, other: Part | undefined): Part | undefined {
  if (!part || !other || part.body.decoded !== other.body.decoded || part.body.size !== other.body.size) return part;
  return recordedBytes(part.body).equals(recordedBytes(other.body)) ? { ...part, body: other.body } : part;
}

function isWebSocket({ request, _resourceType, _webSocketMessages }: HarEntry): boolean {
  return _resourceType === 'websocket' || Boolean(_webSocketMessages?.length) || /^wss?:/i.test(request.url);
}

function recordOf(entry: HarEntry, startedAt: number, context: EntryContext): ExchangeRecord {
  const own = entry._mumpsimus;
  const at = (place: string): EntryContext => ({ ...context, place });
  const content = entry.response?.content;
  if (content?._file && isWebSocket(entry)) {
    entry._webSocketMessages = attachedMessages(content._file, context);
    content._file = undefined;
  }
  const request = requestOf(entry.request, at('request'));
  const response = entry.response ? responseOf(entry.response, request.method, at('response')) : undefined;
  const common = { id: 0, startedAt, request, response, messages: messagesOf(entry, startedAt) };
  if (!own) {
    const error = failureOf(entry, response !== undefined);
    const kind = request.method === 'CONNECT' ? 'tunnel' : isWebSocket(entry) ? 'websocket' : 'http';
    const state = error ? 'failed' : 'done';
    return { ...common, kind, state, error, timings: timingsOf(entry), origin: originOf(entry) };
  }
  const sent = own.sentRequest && requestOf(own.sentRequest, at('_mumpsimus.sentRequest'));
  const got = own.originResponse && responseOf(own.originResponse, request.method, at('_mumpsimus.originResponse'));
  const parts = { sentRequest: sharingBody(sent, request), originResponse: sharingBody(got, response) };
  // Nobody can resume an imported exchange, so its pause becomes a note.
  const { paused, ...facts } = own;
  const record: ExchangeRecord = { ...facts, ...common, ...parts };
  if (own.state !== 'open') return record;
  // An event stream has no whole to fall short of, so only a limit cuts it.
  const isCut = own.kind === 'http' && !/event-stream/i.test(entry.response?.content?.mimeType ?? '');
  for (const part of [response, record.originResponse]) if (part && isCut) part.body.truncated = true;
  const note = paused
    ? `This exchange's ${paused.on} was paused at a breakpoint of ${paused.site} when it was saved`
    : 'This exchange was still open when it was saved';
  addNote(record, 'unended', note);
  return { ...record, state: 'done' };
}

function addNote(record: ExchangeRecord, code: string, text: string): void {
  record.notes = [...(record.notes ?? []), { site: 'HAR', code, level: 'info', text }];
}

/**
 * The exchanges of a HAR file, or of a zip that holds one, oldest first and without ids. An odd field or entry costs
 * only itself. For a file that cannot be used at all, a UserError names the place of the fault.
 */
export function readHar(file: Buffer, name: string, { folder, warn }: ReadOptions = {}): ExchangeRecord[] {
  refuseIfTooLarge(file.length, name);
  const { bytes, attachments } = isZip(file)
    ? openZip(file, name)
    : { bytes: file, attachments: attachmentsIn(folder) };
  const invalid = (fault: string): UserError =>
    new UserError(`${name} is not valid HAR: ${printable(fault)}. Fix that, or export the file again.`);
  const { entries, _mumpsimus: own } = check(harSchema, parseHarFile(bytes, name, warn), invalid).log;
  if (own && own.format > FORMAT) {
    throw new UserError(`${name} is in format ${own.format}, and this Mumpsimus reads up to ${FORMAT}. Upgrade it.`);
  }
  const records: ExchangeRecord[] = [];
  const leftOut: string[] = [];
  const flawed: string[] = [];
  for (const [index, input] of entries.entries()) {
    const findings: Findings = { odd: [], notes: [] };
    const entry = checkEntry(input, index, findings);
    if (typeof entry === 'string') {
      leftOut.push(entry);
      continue;
    }
    const startedAt = entry.startedDateTime ? Date.parse(entry.startedDateTime) : (records.at(-1)?.startedAt ?? 0);
    const record = recordOf(entry, startedAt, { ...findings, place: '', ours: Boolean(entry._mumpsimus), attachments });
    for (const text of findings.notes.slice(0, MAX_NAMED)) addNote(record, 'import', printable(text));
    if (findings.notes.length > 0) flawed.push(`log.entries[${index}]: ${findings.notes[0]}`);
    records.push(record);
  }
  if (records.length === 0 && leftOut[0]) throw invalid(leftOut[0]);
  const faults = [...leftOut.map((fault) => `${fault}. The entry was left out`), ...flawed];
  for (const fault of faults.slice(0, MAX_NAMED)) warn?.(printable(`${name}: ${fault}.`));
  if (faults.length > MAX_NAMED) {
    warn?.(printable(`${name}: ${faults.length} entries in all have a fault, and ${leftOut.length} were left out.`));
  }
  return records.sort((a, b) => a.startedAt - b.startedAt);
}
