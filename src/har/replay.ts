import { contextOf } from '../chain/request/request.ts';
import type { Middleware, Request, Response } from '../chain/types.ts';
import { headerValue, mediaTypeOf, pairsOf, type RawHeaders, withHeader, withoutHeaders } from '../http/headers.ts';
import { responseHeadersOnward } from '../http/hop-by-hop.ts';
import { mayHaveBody } from '../http/message.ts';
import { CappedBuffer } from '../messages/capped-buffer.ts';
import { printable } from '../text/printable.ts';
import { formatSize } from '../text/units.ts';
import { decompressedBody } from '../traffic/body.ts';
import type { ExchangeRecord, RecordedResponse } from '../traffic/record.ts';
import { MASK } from './format.ts';
import { type Asked, Recordings } from './recordings.ts';

const FIELD_NAME = /^[\w!#$%&'*+.^`|~-]+$/;
const NOT_IN_FIELD = /[^\t -~\x80-\xff]/g;

async function askedOf(req: Request, limit: number): Promise<Asked> {
  const body = new CappedBuffer(limit);
  for await (const chunk of req.iterator({ destroyOnReturn: false })) body.add(Buffer.from(chunk));
  const { headers } = req;
  const { bytes } = decompressedBody({
    headers: ['content-encoding', headers['content-encoding'] ?? ''],
    body: { chunks: [body.bytes], size: body.size, truncated: body.truncated },
  });
  return {
    method: req.method,
    url: req.href,
    contentType: headers['content-type'],
    range: headers.range,
    conditional: headers['if-none-match'] !== undefined || headers['if-modified-since'] !== undefined,
    body: bytes,
  };
}

/** The response as the origin sent it, since the sites will change it again; or else why it cannot be sent. */
function responseIn(record: ExchangeRecord, asked: Asked): RecordedResponse | string {
  const response = record.originResponse ?? record.response;
  const failure = record.error ? ` ${record.error.message}` : '';
  if (!response) return `It got no response when it was recorded.${failure}`;
  if (response.status < 200) return 'It switched to another protocol, such as WebSocket, which cannot be replayed.';
  const { status, headers, body } = response;
  const { chunks, size, truncated } = body;
  // A browser writes its cached copy into a 304, which is just what a client without one needs.
  if (status === 304 && !asked.conditional) {
    return responseIn({ ...record, originResponse: { ...response, status: 200, statusText: '' } }, asked);
  }
  const isRedirect = status >= 300 && status < 400 && headerValue(headers, 'location') !== undefined;
  if (isRedirect || !mayHaveBody(asked.method, status)) return response;
  // An event stream has no whole, so any beginning of it will do.
  const isEventStream = mediaTypeOf(headerValue(headers, 'content-type')) === 'text/event-stream';
  if (isEventStream && chunks.length > 0) return response;
  if (truncated && chunks.length === 0)
    return 'The file has its response, but not the body. Save it again with content.';
  if (truncated) {
    return `Its recorded body was cut: the file has only the beginning of ${formatSize(size)}. Record it again, to its end and with a larger --max-recorded-body.`;
  }
  // With a status of 500 or more, the response is the page that told the client of the failure.
  return record.error && status < 500 ? `Its recorded body was cut by a failure.${failure}` : response;
}

/** A HAR file can hold what no header may, and a masked cookie would overwrite the browser's real one. */
function sendable(headers: RawHeaders): [string, string][] {
  return pairsOf(headers)
    .filter(([name, value]) => FIELD_NAME.test(name) && !(/^set-cookie$/i.test(name) && value.includes(MASK)))
    .map(([name, value]) => [name, value.replace(NOT_IN_FIELD, ' ')]);
}

function send(response: RecordedResponse, method: string, res: Response): void {
  const { status, statusText, trailers } = response;
  const { bytes, problem } = decompressedBody(response);
  const hasBody = mayHaveBody(method, status);
  let headers = withoutHeaders(responseHeadersOnward(response.headers, status), 'transfer-encoding');
  if (hasBody && !problem) headers = withoutHeaders(headers, 'content-encoding');
  if (trailers) headers = withoutHeaders(headers, 'content-length');
  else if (hasBody) headers = withHeader(withoutHeaders(headers, 'trailer'), 'Content-Length', String(bytes.length));
  res.writeHead(status, statusText.replace(NOT_IN_FIELD, ' ') || undefined, sendable(headers).flat());
  if (trailers) res.addTrailers(sendable(trailers));
  res.end(hasBody ? bytes : undefined);
}

/** Answers from the exchanges of a HAR file. Where it cannot, the client gets a 502 that says why. */
export function replay(records: ExchangeRecord[], name: string): Middleware {
  const recordings = new Recordings(records);
  return async function replay(req, res) {
    const context = contextOf(req);
    context.waits();
    const asked = await askedOf(req, context.maxRuleBody);
    const found = recordings.find(asked);
    const response = typeof found === 'string' ? found : responseIn(found, asked);
    if (typeof response !== 'string') return send(response, req.method, res);
    const verdict = typeof found === 'string' ? 'is not in' : 'cannot be replayed from';
    const text = printable(`${req.method} ${req.href} ${verdict} ${name}. ${response}`);
    context.note(text);
    res.writeHead(502, {
      'Content-Type': 'text/plain; charset=utf-8',
      'X-Content-Type-Options': 'nosniff',
      'Cache-Control': 'no-store',
    });
    res.end(`${text}\nWith --replay, Mumpsimus uses no network.\n`);
  };
}
