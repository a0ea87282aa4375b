import type { IncomingMessage, ServerResponse } from 'node:http';
import { MAX_HAR_SIZE } from '../har/format.ts';
import { decodeText } from '../http/charset/charset.ts';
import { headerValue } from '../http/headers.ts';
import { formatSize } from '../text/units.ts';
import { decompressedBody } from '../traffic/body.ts';
import type { ExchangeRecord } from '../traffic/record.ts';
import { PARTS } from '../traffic/record.ts';
import { recordedBytes } from '../traffic/store.ts';
import { BODY_FORMS, PROBLEM_HEADER } from './protocol.ts';
import { Refusal, sendBytes, sendJson, sendPieces } from './reply.ts';
import { searchInTurns } from './search.ts';
import { type Source, statusOf } from './source.ts';
import { detailOf, messagePageOf, summaryOf } from './views.ts';

export interface ApiRequest {
  req: IncomingMessage;
  res: ServerResponse;
  url: URL;
  source: Source;
}

type Handler = (call: ApiRequest, ...params: string[]) => void | Promise<void>;

const MAX_EDITS = 16 * 1024 * 1024;

function choice<T extends string>(name: string, value: string | null, choices: readonly T[]): T {
  const found = value === null ? choices[0] : choices.find((each) => each === value);
  if (!found) throw new Refusal(400, `${name} must be one of ${choices.join(', ')}.`);
  return found;
}

function recordOf({ source }: ApiRequest, id: string): ExchangeRecord {
  const record = source.engine.store.get(Number(id));
  if (!record)
    throw new Refusal(404, `There is no exchange ${id}. It may have been cleared, or made room for newer ones.`);
  return record;
}

function matching({ res, url, source }: ApiRequest): Promise<ExchangeRecord[]> {
  return searchInTurns(source.engine.store.all(), url.searchParams.get('filter') ?? '', () => !res.destroyed);
}

async function upload({ req }: ApiRequest, limit: number): Promise<Buffer<ArrayBuffer>> {
  const tooLarge = new Refusal(413, `The web logger takes at most ${formatSize(limit)} at once.`);
  if (Number(req.headers['content-length']) > limit) throw tooLarge;
  const chunks: Buffer[] = [];
  let size = 0;
  for await (const chunk of req) {
    size += chunk.length;
    if (size > limit) throw tooLarge;
    chunks.push(chunk);
  }
  // Not from Node's shared pool, so that it can be handed to another thread.
  const whole = Buffer.allocUnsafeSlow(size);
  let at = 0;
  for (const chunk of chunks) at += chunk.copy(whole, at);
  return whole;
}

function* listPieces(records: ExchangeRecord[]): Iterable<string> {
  yield '{"exchanges":[';
  for (const [index, record] of records.entries()) yield (index ? ',' : '') + JSON.stringify(summaryOf(record));
  yield ']}';
}

function clear({ res, source }: ApiRequest): void {
  source.engine.store.clear();
  res.writeHead(204).end();
}

function sendBody(call: ApiRequest, id: string, name: string): void {
  const part = recordOf(call, id)[choice('The part', name, PARTS)];
  const form = choice('form', call.url.searchParams.get('form'), BODY_FORMS);
  if (!part) throw new Refusal(404, `Exchange ${id} has no ${name}.`);
  const { bytes, problem } = form === 'raw' ? { bytes: recordedBytes(part.body) } : decompressedBody(part);
  const asText = (): string => decodeText(bytes, headerValue(part.headers, 'content-type')).text;
  const fields = problem
    ? { [PROBLEM_HEADER]: encodeURIComponent(problem.slice(0, 500).replace(/\p{Cs}/gu, '')) }
    : undefined;
  sendBytes(call.res, form === 'text' ? Buffer.from(asText()) : bytes, fields);
}

function sendMessages(call: ApiRequest, id: string): void {
  const from = call.url.searchParams.get('from') ?? '0';
  if (!/^\d{1,15}$/.test(from)) throw new Refusal(400, 'from must be a whole number.');
  sendJson(call.res, 200, messagePageOf(recordOf(call, id), Number(from)));
}

async function resend(call: ApiRequest, id: string): Promise<void> {
  const { readEdits, requestToResend } = await import('./resend.ts');
  const edits = readEdits(await upload(call, MAX_EDITS));
  sendJson(call.res, 201, { id: call.source.engine.send(requestToResend(recordOf(call, id), edits)) });
}

async function exportHar(call: ApiRequest): Promise<void> {
  const secrets = choice('secrets', call.url.searchParams.get('secrets'), ['mask', 'keep']);
  const { harPieces } = await import('../har/export.ts');
  const pieces = harPieces(await matching(call), { secrets });
  await sendPieces(call.res, pieces, { 'content-disposition': 'attachment; filename="mumpsimus.har"' });
}

async function takeHar(call: ApiRequest): Promise<void> {
  const { importHar } = await import('./har-upload.ts');
  const name = call.url.searchParams.get('name') ?? 'The upload';
  sendJson(call.res, 201, await importHar(call.source.engine.store, await upload(call, MAX_HAR_SIZE), name));
}

const ROUTES: [path: RegExp, methods: Record<string, Handler>][] = [
  [/^exchanges$/, { GET: async (call) => sendPieces(call.res, listPieces(await matching(call))), DELETE: clear }],
  [
    /^exchanges\/(\d+)$/,
    { GET: (call, id) => sendJson(call.res, 200, detailOf(recordOf(call, id), call.source.sites)) },
  ],
  [/^exchanges\/(\d+)\/bodies\/(\w+)$/, { GET: sendBody }],
  [/^exchanges\/(\d+)\/messages$/, { GET: sendMessages }],
  [/^exchanges\/(\d+)\/resend$/, { POST: resend }],
  [/^har$/, { GET: exportHar, POST: takeHar }],
  [/^status$/, { GET: ({ res, source }) => sendJson(res, 200, statusOf(source)) }],
];

/** Answers a request under `/api` that has passed the access checks. */
export async function serveApi(call: ApiRequest): Promise<void> {
  const route = call.url.pathname.slice('/api/'.length);
  for (const [path, methods] of ROUTES) {
    const match = path.exec(route);
    if (!match) continue;
    const handler = methods[call.req.method === 'HEAD' ? 'GET' : (call.req.method as string)];
    const allowed = Object.keys(methods);
    if (!handler) throw new Refusal(405, `Use ${allowed.join(' or ')}.`, { allow: allowed.join(', ') });
    return handler(call, ...match.slice(1));
  }
  if (route === 'stream') throw new Refusal(426, 'Open /api/stream as a WebSocket.', { upgrade: 'websocket' });
  throw new Refusal(404, 'The API has no such route.');
}
