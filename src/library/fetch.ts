// Node's own `fetch`, on our connections. It hands each request to a dispatcher, whose interface is undici's.
import { Readable } from 'node:stream';
import { ExplainedError } from '../http/explained-error.ts';
import { asError } from '../text/errors.ts';
import { hopTo } from './hop.ts';
import type { Network } from './network.ts';
import { type OriginResponse, RequestStream } from './request.ts';

interface Dispatched {
  origin: string;
  path: string;
  method: string;
  headers: Record<string, string>;
  body: AsyncIterable<Uint8Array> | null;
}

interface Controller {
  rawHeaders?: Buffer[];
  /** `fetch` aborts a redirect's response. Without this, it would take that for a failure of the whole call. */
  aborted?: boolean;
  abort(reason: Error): void;
  pause(): void;
  resume(): void;
}

/** What `fetch` listens with from Node 26 on. */
interface Handler {
  onRequestStart(controller: Controller): void;
  onResponseStart(controller: Controller, status: number, headers: OriginResponse['headers'], text: string): void;
  onResponseData(controller: Controller, chunk: Buffer): void;
  onResponseEnd(controller: Controller, trailers: object): void;
  onResponseError(controller: Controller, error: Error): void;
}

/** What it listens with before, which is what Node's types describe. */
type OlderHandler = Required<Parameters<NonNullable<RequestInit['dispatcher']>['dispatch']>[1]>;

function updated(older: OlderHandler): Handler {
  return {
    onRequestStart: ({ abort }) => older.onConnect(abort as () => void),
    onResponseStart: ({ rawHeaders = [], resume }, status, _, text) =>
      older.onHeaders(status, rawHeaders, resume, text),
    onResponseData(controller, chunk) {
      if (older.onData(chunk) === false) controller.pause();
    },
    onResponseEnd: () => older.onComplete([]),
    onResponseError: (_, error) => older.onError(error),
  };
}

function dispatch(network: Network, { origin, path, method, headers, body }: Dispatched, handler: Handler): void {
  const hop = hopTo(origin, method, ['Host', '', ...Object.entries(headers).flat()]);
  const stream = new RequestStream(network, { ...hop, target: path }, {});
  let isOver = false;
  const fail = (error: Error): void => {
    if (isOver) return;
    isOver = true;
    stream.destroy();
    handler.onResponseError(controller, error);
  };
  const controller: Controller = {
    abort(reason) {
      controller.aborted = true;
      fail(reason);
    },
    pause: () => stream.pause(),
    resume: () => stream.resume(),
  };
  stream.on('response', ({ statusCode, statusMessage, headers, rawHeaders }: OriginResponse) => {
    controller.rawHeaders = rawHeaders.map((text) => Buffer.from(text, 'latin1'));
    handler.onResponseStart(controller, statusCode, headers, statusMessage);
  });
  stream.on('data', (chunk) => handler.onResponseData(controller, chunk));
  stream.on('end', () => {
    isOver = true;
    handler.onResponseEnd(controller, {});
  });
  stream.on('error', fail);
  handler.onRequestStart(controller);
  const upload = Readable.from(body ?? []).on('error', fail);
  upload.pipe(stream).on('close', () => upload.destroy());
}

/** Where Node says only "fetch failed", this says why, and which option fixes it. */
export async function fetchOver(network: Network, ...[input, init]: Parameters<typeof fetch>): Promise<Response> {
  const ours = {
    dispatch(request: Dispatched, handler: Handler | OlderHandler): boolean {
      dispatch(network, request, 'onRequestStart' in handler ? handler : updated(handler));
      return true;
    },
  };
  const dispatcher = init?.dispatcher ?? (ours as unknown as RequestInit['dispatcher']);
  try {
    // `init` may be a Request, whose members a spread would lose.
    const request = new Request(input, init);
    const { referrer, referrerPolicy } = request;
    // The copy's own signal follows the caller's only until the copy is collected.
    const signal = init?.signal === undefined && input instanceof Request ? input.signal : init?.signal;
    return await fetch(request, { dispatcher, referrer, referrerPolicy, signal });
  } catch (error) {
    const { message, cause } = asError(error);
    if (!(error instanceof TypeError) || message !== 'fetch failed' || !(cause instanceof Error)) throw error;
    const remedy = cause instanceof ExplainedError && cause.remedy ? ` ${cause.remedy}` : '';
    throw new TypeError(`fetch failed: ${cause.message}${remedy}`, { cause });
  }
}
