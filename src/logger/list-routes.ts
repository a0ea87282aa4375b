// The routes that work on many exchanges: list, delete, export and import, and history's own.
import { once } from 'node:events';
import { deserialize } from 'node:v8';
import { Worker } from 'node:worker_threads';
import * as z from 'zod';
import { harEntry } from '../har/entry.ts';
import { HAR_END, harHead, harLine, MAX_HAR_SIZE } from '../har/format.ts';
import { mayHoldUnnamedSecret } from '../mask/line.ts';
import { StoreMasker } from '../mask/store.ts';
import { takeTurns } from '../text/turns.ts';
import type { ExchangeRecord } from '../traffic/record.ts';
import { type ApiRequest, choice, maskerFor, type Route, wholeNumber } from './call.ts';
import type { Search } from './exchanges.ts';
import { input, readEnabled, upload } from './inputs.ts';
import { type HarImport, MISSING_HEADER } from './protocol.ts';
import { Refusal, sendJson, sendPieces } from './reply.ts';
import { summaryOf } from './views.ts';

function searchOf({ res, url }: ApiRequest): Search {
  return { filter: url.searchParams.get('filter') ?? '', waiting: () => !res.destroyed };
}

/** In rising order, and each once. */
async function readIds(call: ApiRequest): Promise<number[]> {
  const { ids } = await input(call, z.strictObject({ ids: z.array(z.int()) }), 'Send JSON such as {"ids":[1,2]}');
  return [...new Set(ids)].sort((a, b) => a - b);
}

export async function sendList(call: ApiRequest): Promise<void> {
  const [limit, before, within] = ['limit', 'before', 'within'].map((name) => wholeNumber(call, name));
  const { exchanges } = call;
  const masker = await maskerFor(call);
  const found = await exchanges.find({ ...searchOf(call), limit, before, within });
  const ids = found.ids.slice(Math.max(0, found.ids.length - (limit ?? Infinity)));
  const next = ids.length < found.ids.length ? ids[0] : found.next;
  async function* pieces(): AsyncIterable<string> {
    yield '{"exchanges":[';
    let count = 0;
    for await (const records of exchanges.batches(ids)) {
      if (masker) await exchanges.learnAround(records.filter(({ request }) => mayHoldUnnamedSecret(request.url)));
      yield records.map((record) => (count++ > 0 ? ',' : '') + JSON.stringify(summaryOf(record, masker))).join('');
      await takeTurns();
    }
    yield `],${JSON.stringify({ total: found.ids.length, next, partial: found.next && true }).slice(1)}`;
  }
  await sendPieces(call.res, pieces());
}

export async function clear({ res, url, exchanges }: ApiRequest): Promise<void> {
  if (url.search)
    throw new Refusal(400, 'This clears all exchanges. To delete some, POST {"ids":[1]} to /api/exchanges/delete.');
  await exchanges.clear();
  res.writeHead(204).end();
}

async function deleteChosen(call: ApiRequest): Promise<object> {
  const ids = await readIds(call);
  const deleted = await call.exchanges.remove(ids);
  return { deleted, paused: ids.filter((id) => call.store.pauses.has(id)).length };
}

/** Reads the exchanges twice: the file's head says how many secrets it masks, and one may be named after its first use. */
async function exportHar(call: ApiRequest, ids: number[]): Promise<void> {
  const { store, exchanges } = call;
  const isMasked = choice('secrets', call.url.searchParams.get('secrets'), ['mask', 'keep']) === 'mask';
  // Busy traffic must not push a chosen exchange out of the store in between.
  const held = new Map(Array.from(store.each(ids), (record) => [record.id, record]));
  const masker = isMasked ? await StoreMasker.of(store).catchUp(true) : undefined;
  const secrets = new Set<string>();
  let missing = ids.length;
  for await (const records of exchanges.batches(ids, held)) {
    if (call.res.destroyed) return;
    missing -= records.length;
    if (masker) await exchanges.learnAround(records);
    for (const record of records) {
      masker?.learn(record, secrets);
      await takeTurns();
    }
  }
  async function* pieces(): AsyncIterable<string> {
    yield harHead(masker ? { masked: 'all', secretsMasked: secrets.size } : { masked: 'none' });
    let count = 0;
    for await (const records of exchanges.batches(ids, held)) {
      // In a very long export, the masker has forgotten the first ones by now.
      if (masker) await exchanges.learnAround(records);
      for (const record of records) {
        yield harLine(harEntry(masker?.mask(record) ?? record), count++ === 0);
        await takeTurns();
      }
    }
    yield HAR_END;
  }
  const fields = { 'content-disposition': 'attachment; filename="mumpsimus.har"' };
  await sendPieces(call.res, pieces(), missing > 0 ? { ...fields, [MISSING_HEADER]: missing } : fields);
}

/** A large file takes seconds to parse, so another thread does that, and takes its bytes with it. */
async function importHar(call: ApiRequest): Promise<void> {
  const bytes = await upload(call, MAX_HAR_SIZE);
  const reader = new Worker(new URL('./har-reader.js', import.meta.url), {
    workerData: { bytes, name: call.url.searchParams.get('name') ?? 'The upload' },
    transferList: bytes.length > Buffer.poolSize ? [bytes.buffer] : [],
  });
  const [reading] = await once(reader, 'message').catch(({ message }) => Promise.reject(new Refusal(400, message)));
  const ids: number[] = [];
  for (const packed of reading.packed) {
    await takeTurns();
    const record: ExchangeRecord = deserialize(packed);
    call.store.import(record);
    ids.push(record.id);
  }
  const warnings = reading.warnings.length > 0 ? reading.warnings : undefined;
  const kept = ids.filter((id) => call.store.has(id)).length;
  sendJson(call.res, 201, { imported: ids.length, kept, warnings } satisfies HarImport);
}

async function serveHistory(call: ApiRequest): Promise<object> {
  const { history } = call;
  if (!history) throw new Refusal(409, '`mumpsimus view` shows files, and keeps no history.');
  if (call.req.method === 'PUT') await history.setOn(await readEnabled(call));
  if (call.req.method === 'DELETE') await history.erase();
  return history.status;
}

export const LIST_ROUTES: Route[] = [
  [/^exchanges\/delete$/, { POST: deleteChosen }],
  [/^exchanges\/restore$/, { POST: async (call) => ({ restored: call.exchanges.restore(await readIds(call)) }) }],
  [/^exchanges\/export$/, { POST: async (call) => exportHar(call, await readIds(call)) }],
  [/^har$/, { GET: async (call) => exportHar(call, (await call.exchanges.find(searchOf(call))).ids), POST: importHar }],
  [/^history$/, { GET: serveHistory, PUT: serveHistory, DELETE: serveHistory }],
];
