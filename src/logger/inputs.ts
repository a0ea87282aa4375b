// The bodies that the API's routes take.
import * as z from 'zod';
import { asError } from '../text/errors.ts';
import { formatSize } from '../text/units.ts';
import type { ApiRequest } from './call.ts';
import { Refusal } from './reply.ts';

const MAX_INPUT = 16 * 1024 * 1024;

export const HEADERS = z.array(z.string()).refine((list) => list.length % 2 === 0, 'Expected name, value, name, value');
export const REQUEST_EDITS = z
  .strictObject({ method: z.string(), url: z.string(), headers: HEADERS, body: z.string(), bodyBase64: z.base64() })
  .partial();

export async function upload({ req }: ApiRequest, limit: number): Promise<Buffer<ArrayBuffer>> {
  const tooLarge = new Refusal(413, `The web logger takes at most ${formatSize(limit)} at once.`);
  if (Number(req.headers['content-length']) > limit) throw tooLarge;
  const chunks: Buffer[] = [];
  let size = 0;
  for await (const chunk of req) {
    size += chunk.length;
    if (size > limit) throw tooLarge;
    chunks.push(chunk);
  }
  return Buffer.concat(chunks);
}

/** The request's JSON. `expected` tells the caller what to send. An empty body counts as `{}`. */
export async function input<Value>(call: ApiRequest, schema: z.ZodType<Value>, expected: string): Promise<Value> {
  const text = (await upload(call, MAX_INPUT)).toString();
  try {
    return schema.parse(JSON.parse(text.trim() || '{}'));
  } catch (error) {
    const issue = error instanceof z.ZodError ? error.issues[0] : undefined;
    const place = issue?.path.length ? `${issue.path.join('.')}: ` : '';
    throw new Refusal(400, `${expected} (${place}${(issue ?? asError(error)).message.slice(0, 300)}).`);
  }
}

export async function readEnabled(call: ApiRequest): Promise<boolean> {
  const schema = z.strictObject({ enabled: z.boolean() });
  return (await input(call, schema, 'Send {"enabled":true} or {"enabled":false}')).enabled;
}
