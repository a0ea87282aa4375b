// The routes that steer the proxy: breakpoints and switches.
import { catchUpWithDisk } from '../home/watcher.ts';
import { percentDecoded } from '../text/percent.ts';
import type { Pause } from '../traffic/pause.ts';
import { type ApiRequest, type Route, recordOf } from './call.ts';
import { readBreakpoints, readEnabled, readPauseEdits, readSwitches } from './inputs.ts';
import { Refusal } from './reply.ts';

/** With `since` in the query, only the pause that began then will do. */
function pauseOf(call: ApiRequest, id: string): Pause {
  const { error, paused } = recordOf(call, id);
  const since = call.url.searchParams.get('since');
  if (paused && since !== null && since !== String(paused.since)) {
    throw new Refusal(409, `That pause of exchange ${id} has ended, and it has paused again since.`);
  }
  const pause = call.source.engine.store.pauses.get(Number(id));
  if (pause) return pause;
  throw new Refusal(409, `Exchange ${id} is not paused.${error ? ` ${error.message}` : ''}`);
}

async function resume(call: ApiRequest, id: string): Promise<object> {
  const edits = await readPauseEdits(call);
  pauseOf(call, id).resume(edits);
  return { id: Number(id) };
}

function abort(call: ApiRequest, id: string): object {
  pauseOf(call, id).abort();
  return { id: Number(id) };
}

async function breakpoints(call: ApiRequest): Promise<object> {
  const { controls } = call.source;
  if (call.req.method === 'PUT') controls.setBreakpoints((await readBreakpoints(call)).breakpoints);
  return { breakpoints: controls.breakpoints };
}

async function switches(call: ApiRequest): Promise<object> {
  const { controls } = call.source;
  if (call.req.method === 'PUT') controls.setSwitches(await readSwitches(call));
  return controls.switches;
}

/** Without a name, it switches all site files. */
async function switchSite(call: ApiRequest, encodedName?: string): Promise<object> {
  const { enabled } = await readEnabled(call);
  const { sites } = call.source;
  const name = encodedName && percentDecoded(encodedName);
  if (name) await catchUpWithDisk();
  if (!name) sites.setAllEnabled(enabled);
  else if (!sites.setEnabled(name, enabled)) {
    const names = sites.status().sites.map((site) => site.name);
    const known = names.length > 0 ? `The site files are ${names.slice(0, 30).join(', ')}.` : 'None is loaded.';
    throw new Refusal(404, `There is no site file ${name}. ${known}`);
  }
  return { name, enabled };
}

export const CONTROL_ROUTES: Route[] = [
  [/^breakpoints$/, { GET: breakpoints, PUT: breakpoints }],
  [/^exchanges\/(\d+)\/paused$/, { GET: (call, id) => pauseOf(call, id).message() }],
  [/^exchanges\/(\d+)\/resume$/, { POST: resume }],
  [/^exchanges\/(\d+)\/abort$/, { POST: abort }],
  [/^switches$/, { GET: switches, PUT: switches }],
  [/^sites(?:\/(.+))?$/, { PUT: switchSite }],
];
