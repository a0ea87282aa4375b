// What `respond` is given, checked and ready to send.
import { setImmediate as nextTurn } from 'node:timers/promises';
import type { Request, Response } from '../../chain/api.ts';
import { mayHaveBody } from '../../http/message.ts';
import { drained } from '../../text/turns.ts';
import { stringifyJson } from '../json/text.ts';
import { checkOptions, checkStatus, isPlainObject, wrongArgument } from './arguments.ts';
import { type Change, changeResponseHeaders, checkHeaderChanges, type HeaderChanges } from './header-changes.ts';

/** A body that is sent piece by piece, such as an async generator's or a stream's. */
export type Pieces = AsyncIterable<string | Uint8Array>;

export interface Answer {
  /** Default: 200. */
  status?: number;
  headers?: HeaderChanges;
  /** Text, bytes, pieces, or an object or array to send as JSON. Text that starts with `<` is sent as HTML. */
  body?: string | Uint8Array | Pieces | object | null;
  /** Any value to send as JSON, in the place of `body`. */
  json?: unknown;
}

export interface Prepared {
  status: number;
  changes: Change[];
  content: Buffer | Pieces;
  /** For an answer that names none. */
  type?: string;
}

const USAGE = 'respond({ status: 200, json: { ok: true } })';
const EVENT_STREAM = 'text/event-stream';

function isPieces(value: unknown): value is Pieces {
  return Symbol.asyncIterator in Object(value);
}

function typeOf(body: string | Uint8Array): string {
  if (typeof body !== 'string') return 'application/octet-stream';
  return `text/${/^\s*</.test(body) ? 'html' : 'plain'}; charset=utf-8`;
}

function contentOf({ body, json }: Answer): Pick<Prepared, 'content' | 'type'> {
  if (body !== undefined && json !== undefined) throw wrongArgument(USAGE, 'either body or json', 'both');
  const given = body ?? json;
  // As JSON, these would be `null` or `{}`.
  if (typeof given === 'function' || given instanceof Promise || isPieces(json)) {
    throw wrongArgument(
      'respond(async (req) => ({ json: await … }))',
      'a finished value, or a function around the whole answer',
      given,
    );
  }
  if (isPieces(body)) return { content: body };
  if (json !== undefined || isPlainObject(body) || Array.isArray(body)) {
    return { content: Buffer.from(stringifyJson(given)), type: 'application/json' };
  }
  if (body === undefined || body === null) return { content: Buffer.alloc(0) };
  if (typeof body !== 'string' && !(body instanceof Uint8Array))
    throw wrongArgument(USAGE, 'a body of text, bytes or JSON', body);
  return { content: Buffer.from(body), type: typeOf(body) };
}

/** Takes an `Answer`, or only its status or its body. */
export function prepare(given: unknown): Prepared {
  if (typeof given === 'number') return prepare({ status: given });
  if (typeof given === 'string' || given instanceof Uint8Array || Array.isArray(given) || isPieces(given))
    return prepare({ body: given });
  checkOptions(USAGE, given, ['status', 'headers', 'body', 'json']);
  const { status = 200, headers = {} } = given as Answer;
  checkStatus(USAGE, status);
  const { content, type } = contentOf(given as Answer);
  if (!mayHaveBody('GET', status) && (isPieces(content) || content.length > 0)) {
    throw wrongArgument('respond(204)', `no body with status ${status}`, `${content}`);
  }
  return { status, changes: checkHeaderChanges(USAGE, headers), content, type };
}

/** `fetch` has decoded the body, so the headers that describe its old form are left out. */
export function answerFrom({ status, headers, body }: globalThis.Response): Answer {
  const kept = [...headers].filter(
    ([name]) => !/^(?:content-(?:encoding|length)|transfer-encoding|connection|keep-alive)$/.test(name),
  );
  const cookies: HeaderChanges = headers.has('set-cookie') ? { 'set-cookie': headers.getSetCookie() } : {};
  return { status, headers: { ...Object.fromEntries(kept), ...cookies }, body };
}

/** A generator or a stream can be read once. To answer many requests with one, its pieces are kept. */
export function repeatable(content: Prepared['content']): Prepared['content'] {
  if (!isPieces(content) || !['next', 'pipe', 'getReader'].some((name) => name in content)) return content;
  const iterator = content[Symbol.asyncIterator]();
  const steps: ReturnType<typeof iterator.next>[] = [];
  return {
    async *[Symbol.asyncIterator]() {
      for (let at = 0; ; at++) {
        if (at === steps.length) steps.push(iterator.next());
        const step = await steps[at];
        if (!step || step.done) return;
        yield step.value;
      }
    },
  };
}

async function stream(pieces: Pieces, req: Request, res: Response): Promise<void> {
  if (!res.hasHeader('content-type') && req.headers.accept === EVENT_STREAM)
    res.setHeader('Content-Type', EVENT_STREAM);
  // Without a type, the head waits for the first piece, which shows it.
  if (res.hasHeader('content-type')) res.flushHeaders();
  for await (const piece of req.method === 'HEAD' ? [] : pieces) {
    if (res.destroyed) return;
    if (typeof piece !== 'string' && !(piece instanceof Uint8Array)) {
      throw wrongArgument("respond(async function* () { yield 'data: 1\\n\\n'; })", 'pieces of text or bytes', piece);
    }
    const isEvent = typeof piece === 'string' && /^(?:data|event|id|retry|):/.test(piece);
    if (!res.headersSent) res.setHeader('Content-Type', isEvent ? EVENT_STREAM : typeOf(piece));
    // A generator that never waits must not keep other requests from their turn.
    await (res.write(piece) ? nextTurn() : drained(res));
  }
  res.end();
}

export function send({ status, changes, content, type }: Prepared, req: Request, res: Response): unknown {
  res.statusCode = status;
  if (type && !res.hasHeader('content-type')) res.setHeader('Content-Type', type);
  changeResponseHeaders(res, changes);
  if (isPieces(content)) return stream(content, req, res);
  // The answer to HEAD may state the length of a body that it does not have.
  const keepsLength = req.method === 'HEAD' && content.length === 0 && res.hasHeader('content-length');
  if (mayHaveBody('GET', status) && !keepsLength) res.setHeader('Content-Length', content.length);
  return res.end(content);
}
