import { withoutHeaders } from '../http/headers.ts';
import type { OwnRequest } from '../proxy/types.ts';
import type { ExchangeRecord } from '../traffic/record.ts';
import { recordedBytes } from '../traffic/recorded-body.ts';
import type { NewRequest, RequestEdits } from './protocol.ts';
import { Refusal } from './reply.ts';

export function newRequest({ method = 'GET', url, headers = [], body }: NewRequest): OwnRequest {
  return { method, url, headers, body: body === undefined ? undefined : Buffer.from(body) };
}

/** The request as the client sent it, so that the site files work on it afresh. */
export function requestToResend({ kind, request }: ExchangeRecord, edits: RequestEdits): OwnRequest {
  if (kind !== 'http') throw new Refusal(409, `A ${kind === 'tunnel' ? kind : 'WebSocket'} cannot be sent again.`);
  const { method = request.method, url = request.url, headers = request.headers } = edits;
  const plain = withoutHeaders(headers, 'content-encoding');
  if (edits.body !== undefined) return { method, url, headers: plain, body: Buffer.from(edits.body) };
  if (request.body.truncated) {
    throw new Refusal(
      409,
      "This request's body is not whole in the record. Raise --max-recorded-body and record it again, or give a body.",
    );
  }
  return { method, url, headers: request.body.decoded ? plain : headers, body: recordedBytes(request.body) };
}
