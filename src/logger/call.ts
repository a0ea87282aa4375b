// What every route of the API has at hand.

import type { IncomingMessage, ServerResponse } from 'node:http';
import { StoreMasker } from '../mask/store.ts';
import type { ExchangeRecord } from '../traffic/record.ts';
import type { TrafficStore } from '../traffic/store.ts';
import type { Exchanges } from './exchanges.ts';
import { Refusal } from './reply.ts';
import type { Source } from './source.ts';

export interface ApiRequest extends Source {
  req: IncomingMessage;
  res: ServerResponse;
  url: URL;
  store: TrafficStore;
  exchanges: Exchanges;
}

/** `params` are the path's groups, decoded. An object that it returns is sent as JSON. Otherwise it has answered. */
type Handler = (call: ApiRequest, ...params: string[]) => unknown;

export type Route = [path: RegExp, methods: Record<string, Handler>];

/** The first of the choices is the default. */
export function choice<T extends string>(name: string, value: string | null, choices: readonly T[]): T {
  const found = value === null ? choices[0] : choices.find((each) => each === value);
  if (!found) throw new Refusal(400, `${name} must be one of ${choices.join(', ')}.`);
  return found;
}

export function wholeNumber({ url }: ApiRequest, name: string): number | undefined {
  const text = url.searchParams.get(name);
  if (text !== null && !/^\d{1,15}$/.test(text)) throw new Refusal(400, `${name} must be a whole number.`);
  return text === null ? undefined : Number(text);
}

/** One that knows the store's secrets, where the URL asks for them to be masked. */
export async function maskerFor({ url, store }: Pick<ApiRequest, 'url' | 'store'>): Promise<StoreMasker | undefined> {
  const secrets = choice('secrets', url.searchParams.get('secrets'), ['keep', 'mask']);
  return secrets === 'mask' ? StoreMasker.of(store).catchUp() : undefined;
}

export async function recordOf({ store, history }: ApiRequest, id: string): Promise<ExchangeRecord> {
  const record = store.peek(Number(id)) ?? (await history?.read([Number(id)]))?.[0];
  if (!record)
    throw new Refusal(404, `There is no exchange ${id}. It may have been cleared, or made room for newer ones.`);
  return record;
}
