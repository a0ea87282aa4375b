// The routes that make, list, edit and delete overrides.

import * as z from 'zod';
import { catchUpWithDisk } from '../home/watcher.ts';
import { headerValue } from '../http/headers.ts';
import { TOKEN } from '../http/http1/head.ts';
import type { StoreMasker } from '../mask/store.ts';
import { blankAnswer, type Draft, draftOf, edited } from '../overrides/answer.ts';
import { type Match, type Override, operationIn } from '../overrides/override.ts';
import type { Loaded } from '../overrides/overrides.ts';
import { decodedBody } from '../traffic/body.ts';
import type { ExchangeRecord } from '../traffic/record.ts';
import type { TrafficStore } from '../traffic/store.ts';
import { subjectOf } from '../traffic/subject.ts';
import { type ApiRequest, maskerFor, type Route, recordOf } from './call.ts';
import { HEADERS, input } from './inputs.ts';
import type { OverrideForm, OverrideSummary } from './protocol.ts';
import { Refusal, sendJson } from './reply.ts';

/** A secret is known by where else it turns up, so the masking reads this many of the latest exchanges too. */
const CONTEXT = 100;

const filter = z.string().transform((text) => text.trim() || undefined);
/** A list takes the place of all headers. An object sets some, or with null removes them. */
const headers = HEADERS.or(z.record(z.string(), z.string().nullable()));
const EDITS = z.strictObject({ status: z.number(), headers, body: z.string(), filter }).partial();
const NEW_OVERRIDE = EDITS.extend({
  url: z.url({ protocol: /^https?$/ }),
  method: z.string().regex(TOKEN).toUpperCase().default('GET'),
  operation: z.string().optional(),
});

function summaryOf({ id, override, error, hits }: Loaded, masker?: StoreMasker): OverrideSummary {
  const { method, url, operation, filter, status, enabled = true } = override ?? {};
  return { id, method, url: url && (masker?.maskUrl(url) ?? url), operation, filter, status, enabled, hits, error };
}

function formOf(draft: Match & Draft): OverrideForm {
  const { method, url, operation, filter, status, headers, body: bytes, bodyProblem } = draft;
  const { text } = decodedBody({ headers, body: { chunks: [bytes], size: bytes.length, truncated: false } });
  const body = bodyProblem ? undefined : bytes.length === 0 ? '' : text;
  return { method, url, operation, filter, status, headers, body, bodyProblem };
}

/** A 304 has no body, so an earlier answer to the same request stands for it. */
function lastFullAnswer(store: TrafficStore, method: string, url: string): ExchangeRecord | undefined {
  for (const each of store.each(store.ids().reverse()))
    if (each.request.url === url && each.request.method === method && each.response?.status === 200) return each;
  return undefined;
}

function startOf({ store }: ApiRequest, record: ExchangeRecord): Match & Draft {
  const { kind, request } = record;
  if (kind !== 'http') throw new Refusal(409, `A ${kind === 'tunnel' ? kind : 'WebSocket'} cannot be overridden.`);
  const { url, headers } = request;
  // Without a backend, a page gets no further than its preflight.
  const isStuck = request.method === 'OPTIONS' && record.state === 'failed';
  const method = (isStuck && headerValue(headers, 'access-control-request-method')) || request.method;
  const operation = operationIn(url, headerValue(headers, 'content-type'), subjectOf(record).sent());
  const full = record.response?.status === 304 ? lastFullAnswer(store, method, url) : undefined;
  return { method, url, operation, ...draftOf(full ?? record, store.pauses.get(record.id)?.message()) };
}

function save(call: ApiRequest, override: Override, id?: string, ...context: ExchangeRecord[]): void {
  const latest = call.store.each(call.store.ids().slice(-CONTEXT));
  sendJson(call.res, id ? 200 : 201, summaryOf(call.overrides.save(override, [...latest, ...context], id)));
}

async function fromExchange(call: ApiRequest, id: string): Promise<void> {
  const edits = await input(call, EDITS, 'Send a JSON object with any of status, headers, body and filter');
  const record = await recordOf(call, id);
  const { method, url, operation, ...draft } = startOf(call, record);
  const origin = headerValue(record.request.headers, 'origin');
  // Any page can make a sandboxed frame, whose origin is "null".
  const page = origin === 'null' ? undefined : origin;
  const answer = edited(draft, method, edits);
  save(call, { method, url, operation, filter: edits.filter, page, enabled: true, ...answer }, undefined, record);
}

async function fromNothing(call: ApiRequest): Promise<void> {
  const expected = 'Send a JSON object with url, and any of method, operation, status, headers, body and filter';
  const { method, url, operation, filter, ...edits } = await input(call, NEW_OVERRIDE, expected);
  const match = { method, url: url.replace(/#.*/s, ''), operation, filter };
  save(call, { ...match, page: '*', enabled: true, ...edited(blankAnswer(), method, edits) });
}

async function loadedOf(call: ApiRequest, id: string): Promise<Loaded> {
  await catchUpWithDisk();
  const loaded = call.overrides.get(id);
  if (!loaded) throw new Refusal(404, `There is no override ${id}. GET /api/overrides lists them.`);
  return loaded;
}

async function overrideOf(call: ApiRequest, id: string): Promise<Override> {
  const { override, error } = await loadedOf(call, id);
  if (!override || error) throw new Refusal(409, `${error} Fix the file, or delete the override.`);
  return override;
}

async function list(call: ApiRequest): Promise<object> {
  await catchUpWithDisk();
  const masker = await maskerFor(call);
  return { overrides: call.overrides.all().map((each) => summaryOf(each, masker)) };
}

async function change(call: ApiRequest, id: string): Promise<unknown> {
  const expected = 'Send a JSON object with any of enabled, status, headers, body and filter';
  const { enabled, ...edits } = await input(call, EDITS.extend({ enabled: z.boolean().optional() }), expected);
  const before = await overrideOf(call, id);
  const switched = { ...before, enabled: enabled ?? before.enabled };
  if (Object.keys(edits).length === 0) return summaryOf(call.overrides.setEnabled(id, switched.enabled));
  return save(call, { ...switched, ...edits, ...edited(before, before.method, edits) }, id);
}

async function remove(call: ApiRequest, id: string): Promise<object> {
  await loadedOf(call, id);
  call.overrides.remove(id);
  return { id };
}

export const OVERRIDE_ROUTES: Route[] = [
  [
    /^exchanges\/(\d+)\/override$/,
    { GET: async (call, id) => formOf(startOf(call, await recordOf(call, id))), POST: fromExchange },
  ],
  [/^overrides$/, { GET: list, POST: fromNothing }],
  [/^overrides\/(.+)$/, { GET: async (call, id) => formOf(await overrideOf(call, id)), PATCH: change, DELETE: remove }],
];
