import type { IncomingMessage, ServerResponse } from 'node:http';
import * as z from 'zod';
import { decodeText } from '../formats/charset/charset.ts';
import { catchUpWithDisk } from '../home/watcher.ts';
import { headerValue } from '../http/headers.ts';
import { percentDecoded } from '../text/percent.ts';
import { decompressedBody } from '../traffic/body.ts';
import { type ExchangeRecord, PARTS } from '../traffic/record.ts';
import { recordedBytes } from '../traffic/recorded-body.ts';
import { type ApiRequest, choice, maskerFor, type Route, recordOf, wholeNumber } from './call.ts';
import { CONTROL_ROUTES, injectMessage } from './control-routes.ts';
import { Exchanges } from './exchanges.ts';
import { input, REQUEST_EDITS } from './inputs.ts';
import { clear, LIST_ROUTES, sendList } from './list-routes.ts';
import { OVERRIDE_ROUTES } from './override-routes.ts';
import { BODY_FORMS, type Detail, type MessagePage, PROBLEM_HEADER, type Summary } from './protocol.ts';
import { protoFiles } from './protos.ts';
import { Refusal, sendBytes, sendJson } from './reply.ts';
import { newRequest, requestToResend } from './resend.ts';
import { type Source, statusOf } from './source.ts';
import { detailOf, summaryOf } from './views.ts';

const MAX_COMMENT = 2000;
const MESSAGE_PAGE = 2000;

/** The record, without its secrets where the caller asks for that. */
async function shown(call: ApiRequest, record: ExchangeRecord): Promise<ExchangeRecord> {
  const masker = await maskerFor(call);
  if (masker) await call.exchanges.learnAround([record]);
  masker?.read(record, true);
  return masker?.mask(record) ?? record;
}

async function detail(call: ApiRequest, id: string): Promise<Detail> {
  const record = await recordOf(call, id);
  return detailOf(await shown(call, record), record, call.sites);
}

async function mark(call: ApiRequest, id: string): Promise<Summary> {
  const schema = z.strictObject({ pinned: z.boolean(), comment: z.string().max(MAX_COMMENT) }).partial();
  const expected = 'Send JSON such as {"pinned":true} or {"comment":"the slow one"}';
  const { comment, pinned = comment ? true : undefined } = await input(call, schema, expected);
  const record = await recordOf(call, id);
  call.exchanges.mark(record, {
    ...(pinned !== undefined && { pinned: pinned || undefined }),
    ...(comment !== undefined && { comment: comment || undefined }),
  });
  return summaryOf(record, await maskerFor(call));
}

async function sendBody(call: ApiRequest, id: string, name: string): Promise<void> {
  const part = (await shown(call, await recordOf(call, id)))[choice('The part', name, PARTS)];
  const form = choice('form', call.url.searchParams.get('form'), BODY_FORMS);
  if (!part) throw new Refusal(404, `Exchange ${id} has no ${name}.`);
  const { bytes, problem } = form === 'raw' ? { bytes: recordedBytes(part.body) } : decompressedBody(part);
  const asText = (): string => decodeText(bytes, headerValue(part.headers, 'content-type')).text;
  const fields = problem
    ? { [PROBLEM_HEADER]: encodeURIComponent(problem.slice(0, 500).replace(/\p{Cs}/gu, '')) }
    : undefined;
  sendBytes(call.res, form === 'text' ? Buffer.from(asText()) : bytes, fields);
}

async function sendStep(call: ApiRequest, id: string, index: string): Promise<void> {
  const step = (await shown(call, await recordOf(call, id))).steps?.[Number(index)];
  if (!step) throw new Refusal(404, `Exchange ${id} has no step ${index}.`);
  sendBytes(call.res, Buffer.from(step.text));
}

async function messages(call: ApiRequest, id: string): Promise<MessagePage> {
  const { messages = [], messagesDropped: dropped = 0 } = await shown(call, await recordOf(call, id));
  const from = Math.max(wholeNumber(call, 'from') ?? 0, dropped);
  const page = messages.slice(from - dropped, from - dropped + MESSAGE_PAGE);
  return { from, dropped, total: dropped + messages.length, messages: page };
}

/** Sends a recorded request again, or without `id` a new one. */
async function send(call: ApiRequest, id?: string): Promise<void> {
  const edits = await input(call, REQUEST_EDITS, 'Send a JSON object with any of method, url, headers and body');
  const request = id ? requestToResend(await recordOf(call, id), edits) : newRequest(edits);
  await catchUpWithDisk();
  sendJson(call.res, 201, { id: call.engine.send(request) });
}

const ROUTES: Route[] = [
  [/^exchanges$/, { GET: sendList, POST: send, DELETE: clear }],
  [/^exchanges\/(\d+)$/, { GET: detail, PATCH: mark }],
  [/^exchanges\/(\d+)\/bodies\/(\w+)$/, { GET: sendBody }],
  [/^exchanges\/(\d+)\/steps\/(\d+)$/, { GET: sendStep }],
  [/^exchanges\/(\d+)\/messages$/, { GET: messages, POST: injectMessage }],
  [/^exchanges\/(\d+)\/resend$/, { POST: send }],
  [/^protos$/, { GET: async ({ home }) => ({ files: await protoFiles(home) }) }],
  [/^status$/, { GET: (call) => catchUpWithDisk().then(() => statusOf(call)) }],
  ...LIST_ROUTES,
  ...CONTROL_ROUTES,
  ...OVERRIDE_ROUTES,
];

/** Makes the function that answers a request under `/api`, once that has passed the access checks. */
export function apiOf(source: Source): (req: IncomingMessage, res: ServerResponse, url: URL) => Promise<void> {
  const exchanges = new Exchanges(source.engine.store, source.history);
  return async (req, res, url) => {
    const route = url.pathname.slice('/api/'.length);
    if (route === 'stream') throw new Refusal(426, 'Open /api/stream as a WebSocket.', { upgrade: 'websocket' });
    const [path, methods] = ROUTES.find(([each]) => each.test(route)) ?? [];
    if (!path || !methods) throw new Refusal(404, 'The API has no such route.');
    const handler = methods[req.method === 'HEAD' ? 'GET' : (req.method as string)];
    const allowed = Object.keys(methods);
    if (!handler) throw new Refusal(405, `Use ${allowed.join(' or ')}.`, { allow: allowed.join(', ') });
    const [, ...groups] = path.exec(route) ?? [];
    const params = groups.map((group) => group && percentDecoded(group));
    const answer = await handler({ ...source, store: source.engine.store, exchanges, req, res, url }, ...params);
    if (answer) sendJson(res, 200, answer);
  };
}
