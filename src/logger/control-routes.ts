// The routes that steer the proxy: breakpoints, switches, and messages of the user's own.
import * as z from 'zod';
import { NETWORK_PRESETS } from '../helpers/shared/network-presets.ts';
import { catchUpWithDisk } from '../home/watcher.ts';
import { CLOSED, injectors } from '../messages/injection.ts';
import type { Pause } from '../traffic/pause.ts';
import { type ApiRequest, type Route, recordOf } from './call.ts';
import { input, REQUEST_EDITS, readEnabled } from './inputs.ts';
import { Refusal } from './reply.ts';

const MAX_BREAKPOINTS = 100;

const BREAKPOINT = z.strictObject({ filter: z.string(), on: z.enum(['request', 'response']) });
const LABEL = z.string().regex(/^[^\r\n\0]*$/, 'Expected one line');
const MESSAGE = z.strictObject({
  to: z.enum(['client', 'origin']),
  data: z.string(),
  type: z.enum(['text', 'binary']).optional(),
  event: LABEL.optional(),
  id: LABEL.optional(),
});

/** With `since` in the query, only the pause that began then will do. */
async function pauseOf(call: ApiRequest, id: string): Promise<Pause> {
  const { error, paused } = await recordOf(call, id);
  const since = call.url.searchParams.get('since');
  if (paused && since !== null && since !== String(paused.since)) {
    throw new Refusal(409, `That pause of exchange ${id} has ended, and it has paused again since.`);
  }
  const pause = call.store.pauses.get(Number(id));
  if (pause) return pause;
  throw new Refusal(409, `Exchange ${id} is not paused.${error ? ` ${error.message}` : ''}`);
}

async function resume(call: ApiRequest, id: string): Promise<object> {
  const expected = 'The edits must be a JSON object with any of method, url, headers, body and status';
  const edits = await input(call, REQUEST_EDITS.extend({ status: z.number().optional() }), expected);
  (await pauseOf(call, id)).resume(edits);
  return { id: Number(id) };
}

async function abort(call: ApiRequest, id: string): Promise<object> {
  (await pauseOf(call, id)).abort();
  return { id: Number(id) };
}

async function breakpoints(call: ApiRequest): Promise<object> {
  const schema = z.strictObject({ breakpoints: z.array(BREAKPOINT).max(MAX_BREAKPOINTS) });
  const expected = 'Send JSON such as {"breakpoints":[{"filter":"path:/api/","on":"request"}]}';
  if (call.req.method === 'PUT') call.controls.setBreakpoints((await input(call, schema, expected)).breakpoints);
  return { breakpoints: call.controls.breakpoints };
}

async function switches(call: ApiRequest): Promise<object> {
  const schema = z.strictObject({ noCache: z.boolean().optional(), network: z.enum(NETWORK_PRESETS).nullish() });
  const expected = 'Send JSON such as {"noCache":true} or {"network":"slow-3g"}, and null for the real network';
  if (call.req.method === 'PUT') call.controls.setSwitches(await input(call, schema, expected));
  return call.controls.switches;
}

/** Without a name, it switches all site files. */
async function switchSite(call: ApiRequest, name?: string): Promise<object> {
  const enabled = await readEnabled(call);
  if (name) await catchUpWithDisk();
  if (!name) call.sites.setAllEnabled(enabled);
  else if (!call.sites.setEnabled(name, enabled)) {
    const names = call.sites.status().sites.map((site) => site.name);
    const known = names.length > 0 ? `The site files are ${names.slice(0, 30).join(', ')}.` : 'None is loaded.';
    throw new Refusal(404, `There is no site file ${name}. ${known}`);
  }
  return { name, enabled };
}

/** Sends a message into a live WebSocket or event stream. */
export async function injectMessage(call: ApiRequest, id: string): Promise<void> {
  const { type, data, ...rest } = await input(call, MESSAGE, 'Send JSON such as {"to":"client","data":"hello"}');
  if (type === 'binary' && !z.base64().safeParse(data).success) throw new Refusal(400, 'Binary data is base64.');
  const inject = injectors.get(await recordOf(call, id));
  const message = { ...rest, data: type === 'binary' ? Buffer.from(data, 'base64') : data };
  const refusal = inject ? inject(message) : CLOSED;
  if (refusal) throw new Refusal(409, `Exchange ${id} does not take this message. ${refusal}`);
  call.res.writeHead(204).end();
}

export const CONTROL_ROUTES: Route[] = [
  [/^breakpoints$/, { GET: breakpoints, PUT: breakpoints }],
  [/^exchanges\/(\d+)\/paused$/, { GET: async (call, id) => (await pauseOf(call, id)).message() }],
  [/^exchanges\/(\d+)\/resume$/, { POST: resume }],
  [/^exchanges\/(\d+)\/abort$/, { POST: abort }],
  [/^switches$/, { GET: switches, PUT: switches }],
  [/^sites(?:\/(.+))?$/, { PUT: switchSite }],
];
