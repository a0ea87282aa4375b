// The routes that work on many exchanges: list, delete, export and import, and history's own.
import { harEntry } from '../har/entry.ts';
import { HAR_END, harHead, harLine, MAX_HAR_SIZE } from '../har/format.ts';
import { mayHoldUnnamedSecret } from '../mask/line.ts';
import { StoreMasker } from '../mask/store.ts';
import { takeTurns } from '../text/turns.ts';
import { type ApiRequest, choice, maskerFor, type Route, upload, wholeNumber } from './call.ts';
import type { Search } from './exchanges.ts';
import { importHar } from './har-upload.ts';
import { readEnabled, readIds } from './inputs.ts';
import { MISSING_HEADER } from './protocol.ts';
import { Refusal, sendJson, sendPieces } from './reply.ts';
import { summaryOf } from './views.ts';

function searchOf({ res, url }: ApiRequest): Search {
  return { filter: url.searchParams.get('filter') ?? '', waiting: () => !res.destroyed };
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
  return { deleted, paused: ids.filter((id) => call.source.engine.store.pauses.has(id)).length };
}

/** Reads the exchanges twice: the file's head says how many secrets it masks, and one may be named after its first use. */
async function exportHar(call: ApiRequest, ids: number[]): Promise<void> {
  const { store } = call.source.engine;
  const { exchanges } = call;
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
    yield masker ? harHead('all', secrets.size) : harHead('none');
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

async function takeHar(call: ApiRequest): Promise<void> {
  const name = call.url.searchParams.get('name') ?? 'The upload';
  sendJson(call.res, 201, await importHar(call.source.engine.store, await upload(call, MAX_HAR_SIZE), name));
}

async function serveHistory(call: ApiRequest): Promise<object> {
  const { history } = call.source;
  if (!history) throw new Refusal(409, '`mumpsimus view` shows files, and keeps no history.');
  if (call.req.method === 'PUT') await history.setOn((await readEnabled(call)).enabled);
  if (call.req.method === 'DELETE') await history.erase();
  return history.status;
}

export const LIST_ROUTES: Route[] = [
  [/^exchanges\/delete$/, { POST: deleteChosen }],
  [/^exchanges\/restore$/, { POST: async (call) => ({ restored: call.exchanges.restore(await readIds(call)) }) }],
  [/^exchanges\/export$/, { POST: async (call) => exportHar(call, await readIds(call)) }],
  [/^har$/, { GET: async (call) => exportHar(call, (await call.exchanges.find(searchOf(call))).ids), POST: takeHar }],
  [/^history$/, { GET: serveHistory, PUT: serveHistory, DELETE: serveHistory }],
];
