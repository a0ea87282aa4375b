import { helper } from '../chain/rules.ts';
import type { Middleware } from '../chain/types.ts';
import { mayHaveBody } from '../http/message.ts';
import { stringifyJson } from './json/text.ts';
import { checkOptions, checkStatus, isPlainObject, wrongArgument } from './shared/arguments.ts';
import { changeResponseHeaders, checkHeaderChanges, type HeaderChanges } from './shared/header-changes.ts';

export interface Answer {
  /** Default: 200. */
  status?: number;
  headers?: HeaderChanges;
  /** Text, bytes, or an object or array to send as JSON. Text that starts with `<` is sent as HTML. */
  body?: string | Uint8Array | object;
  /** Any value to send as JSON, in the place of `body`. */
  json?: unknown;
}

const USAGE = 'respond({ status: 200, json: { ok: true } })';

function contentOf({ body, json }: Answer): [bytes: Buffer, type?: string] {
  if (body !== undefined && json !== undefined) throw wrongArgument(USAGE, 'either body or json', 'both');
  if (json !== undefined || isPlainObject(body) || Array.isArray(body)) {
    return [Buffer.from(stringifyJson(body ?? json)), 'application/json'];
  }
  if (body === undefined) return [Buffer.alloc(0)];
  if (body instanceof Uint8Array) return [Buffer.from(body), 'application/octet-stream'];
  if (typeof body !== 'string') throw wrongArgument(USAGE, 'a body of text, bytes or JSON', body);
  return [Buffer.from(body), `text/${/^\s*</.test(body) ? 'html' : 'plain'}; charset=utf-8`];
}

/**
 * Answers in the origin's place.
 *
 * @example
 * when('path:/api/flags', respond({ json: { darkMode: true } }));
 */
export function respond(answer: Answer | string | Uint8Array): Middleware;
/**
 * Answers in the origin's place, with a status.
 *
 * @example
 * when('method:POST', respond(503, 'Back soon', { 'Retry-After': 30 }));
 */
export function respond(status: number, body?: Answer['body'], headers?: HeaderChanges): Middleware;
export function respond(
  first: Answer | string | Uint8Array | number,
  body?: Answer['body'],
  headers?: HeaderChanges,
): Middleware {
  if (typeof first !== 'number' && body !== undefined) {
    throw wrongArgument("respond(404, 'Not here')", 'the status first', first);
  }
  let answer = first as Answer;
  if (typeof first === 'number') answer = { status: first, body, headers };
  if (typeof first === 'string' || first instanceof Uint8Array) answer = { body: first };
  checkOptions(USAGE, answer, ['status', 'headers', 'body', 'json']);
  const { status = 200 } = answer;
  checkStatus(USAGE, status);
  const changes = checkHeaderChanges(USAGE, answer.headers ?? {});
  const [bytes, type] = contentOf(answer);
  const hasBody = mayHaveBody('GET', status);
  if (!hasBody && bytes.length > 0) throw wrongArgument('respond(204)', `no body with status ${status}`, `${bytes}`);

  return helper(function respond(_req, res): void {
    res.statusCode = status;
    if (type && !res.hasHeader('content-type')) res.setHeader('Content-Type', type);
    changeResponseHeaders(res, changes);
    if (hasBody) res.setHeader('Content-Length', bytes.length);
    res.end(bytes);
  });
}
