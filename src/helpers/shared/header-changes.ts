import type { MiddlewareContext, Request, Response } from '../../chain/api.ts';
import { markCorsDecided } from '../../http/cors.ts';
import type { HeaderMap } from '../../http/headers.ts';
import { NOT_IN_FIELD, TOKEN } from '../../http/http1/head.ts';
import { isPlainObject, wrongArgument } from './arguments.ts';

/** Headers by name, in any letter case. An array gives a header several lines, and `null` removes it. */
export type HeaderChanges = Record<string, string | number | readonly string[] | null>;

export type Change = [name: string, value: string | string[] | null];

export function checkHeaderValue(usage: string, value: unknown): string {
  const isText = typeof value === 'string' || Number.isFinite(value);
  if (isText && !String(value).match(NOT_IN_FIELD)) return String(value);
  throw wrongArgument(usage, 'header values of one line of Latin-1 text, or null to remove a header', value);
}

export function checkHeaderChanges(usage: string, changes: unknown): Change[] {
  if (!isPlainObject(changes)) throw wrongArgument(usage, 'an object of headers', changes);
  return Object.entries(changes).map(([name, value]) => {
    if (!TOKEN.test(name)) throw wrongArgument(usage, 'header names without spaces or colons', name);
    if (Array.isArray(value)) return [name, value.map((each) => checkHeaderValue(usage, each))];
    return [name, value === null ? null : checkHeaderValue(usage, value)];
  });
}

/** Says on the record why a change will do nothing. Without `headers`, those of the message are not known yet. */
export function noteIdleChanges(
  context: MiddlewareContext,
  side: string,
  changes: Change[],
  headers?: HeaderMap,
): void {
  for (const [given, value] of changes) {
    const name = given.toLowerCase();
    if (name === 'content-length' || name === 'transfer-encoding') {
      context.note(`${name} is not up to a rule: the proxy makes it fit the body`, 'overruled');
    } else if (headers && value === null && headers[name] === undefined) {
      context.note(`no match: the ${side} has no ${name} to remove`, 'no-match');
    } else if (typeof value === 'string' && headers?.[name] === value && name !== 'host') {
      context.note(`no change: the ${side}'s ${name} already has this value`, 'no-match');
    }
  }
}

export function changeRequestHeaders(req: Request, changes: Change[], context: MiddlewareContext): void {
  noteIdleChanges(context, 'request', changes, req.headers);
  for (const [given, value] of changes) {
    const name = given.toLowerCase();
    if (value === null) delete req.headers[name];
    // Under this spelling Host counts as set even where its value stays, so that mapRemote leaves it.
    else if (name === 'host' && typeof value === 'string') req.headers.Host = value;
    else if (typeof value === 'string') req.headers[name] = value;
    else req.headers[name] = name === 'cookie' ? value.join('; ') : [...value];
  }
}

/** Each response gets arrays of its own, since later middleware may add to them. */
export function changeResponseHeaders(res: Response, changes: Change[]): void {
  for (const [name, value] of changes) {
    if (/^access-control-allow-origin$/i.test(name)) markCorsDecided(res);
    if (value === null) res.removeHeader(name);
    else if (name.toLowerCase() === 'set-cookie')
      res.setHeader(name, [res.getHeader(name) ?? [], value].flat().map(String));
    else res.setHeader(name, typeof value === 'string' ? value : [...value]);
  }
}
