import * as v from 'valibot';
import { withoutHeaders } from '../http/headers.ts';
import type { OwnRequest } from '../proxy/types.ts';
import { asError } from '../text/errors.ts';
import type { ExchangeRecord } from '../traffic/record.ts';
import { recordedBytes } from '../traffic/store.ts';
import type { RequestEdits } from './protocol.ts';
import { Refusal } from './reply.ts';

const EDITS = v.strictObject({
  method: v.optional(v.string()),
  url: v.optional(v.string()),
  headers: v.optional(
    v.pipe(
      v.array(v.string()),
      v.check((list) => list.length % 2 === 0, 'Expected name, value, name, value'),
    ),
  ),
  body: v.optional(v.string()),
});

export function readEdits(bytes: Buffer): RequestEdits {
  try {
    return bytes.length === 0 ? {} : v.parse(EDITS, JSON.parse(bytes.toString()));
  } catch (error) {
    const place = v.isValiError(error) && v.getDotPath(error.issues[0]);
    const cause = `${place ? `${place}: ` : ''}${asError(error).message}`;
    throw new Refusal(400, `The edits must be a JSON object with any of method, url, headers and body (${cause}).`);
  }
}

/** The request as the client sent it, so that the site files work on it afresh. */
export function requestToResend({ kind, request }: ExchangeRecord, edits: RequestEdits): OwnRequest {
  if (kind !== 'http') throw new Refusal(409, `A ${kind === 'tunnel' ? kind : 'WebSocket'} cannot be sent again.`);
  const { method = request.method, url = request.url, headers = request.headers } = edits;
  const plain = withoutHeaders(headers, 'content-encoding');
  if (edits.body !== undefined) return { method, url, headers: plain, body: Buffer.from(edits.body) };
  if (request.body.truncated) {
    throw new Refusal(409, "Only the beginning of this request's body is recorded. Raise --max-recorded-body.");
  }
  return { method, url, headers: request.body.decoded ? plain : headers, body: recordedBytes(request.body) };
}
