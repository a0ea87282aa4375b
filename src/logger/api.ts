import { MAX_HAR_SIZE } from '../har/format.ts';
import { decodeText } from '../http/charset/charset.ts';
import { headerValue } from '../http/headers.ts';
import { decompressedBody } from '../traffic/body.ts';
import type { ExchangeRecord } from '../traffic/record.ts';
import { PARTS } from '../traffic/record.ts';
import { recordedBytes } from '../traffic/store.ts';
import { type ApiRequest, choice, type Route, recordOf, upload } from './call.ts';
import { BODY_FORMS, PROBLEM_HEADER } from './protocol.ts';
import { protoFiles } from './protos.ts';
import { Refusal, sendBytes, sendJson, sendPieces } from './reply.ts';
import { newRequest, requestToResend } from './resend.ts';
import { searchInTurns } from './search.ts';
import { statusOf } from './source.ts';
import { detailOf, messagePageOf, summaryOf } from './views.ts';

function matching({ res, url, source }: ApiRequest): Promise<ExchangeRecord[]> {
  return searchInTurns(source.engine.store.all(), url.searchParams.get('filter') ?? '', () => !res.destroyed);
}

function* listPieces(records: ExchangeRecord[]): Iterable<string> {
  yield '{"exchanges":[';
  for (const [index, record] of records.entries()) yield (index ? ',' : '') + JSON.stringify(summaryOf(record));
  yield ']}';
}

function clear({ res, url, source }: ApiRequest): void {
  if (url.search)
    throw new Refusal(400, 'This clears all exchanges. To delete some, POST {"ids":[1]} to /api/exchanges/delete.');
  source.engine.store.clear();
  res.writeHead(204).end();
}

async function deleteChosen(call: ApiRequest): Promise<void> {
  const { readChosen } = await import('./inputs.ts');
  const { ids } = await readChosen(call);
  const { store } = call.source.engine;
  const deleted = ids.filter((id) => store.remove(id)).length;
  sendJson(call.res, 200, { deleted, paused: ids.filter((id) => store.pauses.has(id)).length });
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

function sendStep(call: ApiRequest, id: string, index: string): void {
  const step = recordOf(call, id).steps?.[Number(index)];
  if (!step) throw new Refusal(404, `Exchange ${id} has no step ${index}.`);
  sendBytes(call.res, Buffer.from(step.text));
}

function sendMessages(call: ApiRequest, id: string): void {
  const from = call.url.searchParams.get('from') ?? '0';
  if (!/^\d{1,15}$/.test(from)) throw new Refusal(400, 'from must be a whole number.');
  sendJson(call.res, 200, messagePageOf(recordOf(call, id), Number(from)));
}

async function resend(call: ApiRequest, id: string): Promise<void> {
  const { readEdits } = await import('./inputs.ts');
  const edits = await readEdits(call);
  sendJson(call.res, 201, { id: call.source.engine.send(requestToResend(recordOf(call, id), edits)) });
}

async function sendNew(call: ApiRequest): Promise<void> {
  const { readNewRequest } = await import('./inputs.ts');
  sendJson(call.res, 201, { id: call.source.engine.send(newRequest(await readNewRequest(call))) });
}

/** Those that have left the store since they were chosen are left out. */
async function chosen(call: ApiRequest): Promise<ExchangeRecord[]> {
  const { readChosen } = await import('./inputs.ts');
  const ids = [...new Set((await readChosen(call)).ids)].sort((a, b) => a - b);
  return ids.flatMap((id) => call.source.engine.store.get(id) ?? []);
}

async function exportHar(call: ApiRequest, records: typeof matching): Promise<void> {
  const secrets = choice('secrets', call.url.searchParams.get('secrets'), ['mask', 'keep']);
  const { harPieces } = await import('../har/export.ts');
  const pieces = harPieces(await records(call), { secrets });
  await sendPieces(call.res, pieces, { 'content-disposition': 'attachment; filename="mumpsimus.har"' });
}

async function takeHar(call: ApiRequest): Promise<void> {
  const { importHar } = await import('./har-upload.ts');
  const name = call.url.searchParams.get('name') ?? 'The upload';
  sendJson(call.res, 201, await importHar(call.source.engine.store, await upload(call, MAX_HAR_SIZE), name));
}

const ROUTES: Route[] = [
  [
    /^exchanges$/,
    { GET: async (call) => sendPieces(call.res, listPieces(await matching(call))), POST: sendNew, DELETE: clear },
  ],
  [/^exchanges\/delete$/, { POST: deleteChosen }],
  [/^exchanges\/export$/, { POST: (call) => exportHar(call, chosen) }],
  [
    /^exchanges\/(\d+)$/,
    { GET: (call, id) => sendJson(call.res, 200, detailOf(recordOf(call, id), call.source.sites)) },
  ],
  [/^exchanges\/(\d+)\/bodies\/(\w+)$/, { GET: sendBody }],
  [/^exchanges\/(\d+)\/steps\/(\d+)$/, { GET: sendStep }],
  [/^exchanges\/(\d+)\/messages$/, { GET: sendMessages }],
  [/^exchanges\/(\d+)\/resend$/, { POST: resend }],
  [/^har$/, { GET: (call) => exportHar(call, matching), POST: takeHar }],
  [/^protos$/, { GET: async ({ res, source }) => sendJson(res, 200, { files: await protoFiles(source.home) }) }],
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
