// The JSON that the API's routes take.
import * as v from 'valibot';
import { NETWORK_PRESETS } from '../helpers/shared/network-presets.ts';
import { asError } from '../text/errors.ts';
import { type ApiRequest, upload } from './call.ts';
import type { Breakpoint, Chosen, NewRequest, PauseEdits, RequestEdits, Switches } from './protocol.ts';
import { Refusal } from './reply.ts';

const MAX_INPUT = 16 * 1024 * 1024;
const MAX_BREAKPOINTS = 100;

const EDITS = {
  method: v.optional(v.string()),
  url: v.optional(v.string()),
  headers: v.optional(
    v.pipe(
      v.array(v.string()),
      v.check((list) => list.length % 2 === 0, 'Expected name, value, name, value'),
    ),
  ),
  body: v.optional(v.string()),
};

type Reader<Value> = (call: ApiRequest) => Promise<Value>;

/** `expected` tells the caller what to send. An empty body counts as `{}`. */
function reader<Value>(schema: v.GenericSchema<unknown, Value>, expected: string): Reader<Value> {
  return async (call) => {
    const text = (await upload(call, MAX_INPUT)).toString();
    try {
      const value: unknown = JSON.parse(text.trim() || '{}');
      if (Array.isArray(value)) throw new Error('This is an array');
      return v.parse(schema, value, { abortEarly: true });
    } catch (error) {
      const place = v.isValiError(error) && v.getDotPath(error.issues[0]);
      throw new Refusal(400, `${expected} (${place ? `${place}: ` : ''}${asError(error).message.slice(0, 300)}).`);
    }
  };
}

export const readEdits: Reader<RequestEdits> = reader(
  v.strictObject(EDITS),
  'The edits must be a JSON object with any of method, url, headers and body',
);

export const readNewRequest: Reader<NewRequest> = reader(
  v.strictObject({ ...EDITS, url: v.string() }),
  'A request must be a JSON object with url, and any of method, headers and body',
);

export const readChosen: Reader<Chosen> = reader(
  v.strictObject({ ids: v.array(v.pipe(v.number(), v.integer())) }),
  'Send JSON such as {"ids":[1,2]}',
);

export const readPauseEdits: Reader<PauseEdits> = reader(
  v.strictObject({ ...EDITS, status: v.optional(v.number()) }),
  'The edits must be a JSON object with any of method, url, headers, body and status',
);

const BREAKPOINT = v.strictObject({ filter: v.string(), on: v.picklist(['request', 'response']) });

export const readBreakpoints: Reader<{ breakpoints: Breakpoint[] }> = reader(
  v.strictObject({ breakpoints: v.pipe(v.array(BREAKPOINT), v.maxLength(MAX_BREAKPOINTS)) }),
  'Send JSON such as {"breakpoints":[{"filter":"path:/api/","on":"request"}]}',
);

export const readSwitches: Reader<Partial<Switches>> = reader(
  v.strictObject({ noCache: v.optional(v.boolean()), network: v.nullish(v.picklist(NETWORK_PRESETS)) }),
  'Send JSON such as {"noCache":true} or {"network":"slow-3g"}, and null for the real network',
);

export const readEnabled: Reader<{ enabled: boolean }> = reader(
  v.strictObject({ enabled: v.boolean() }),
  'Send {"enabled":true} or {"enabled":false}',
);
