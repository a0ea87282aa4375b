// Checks the parts of a message that a person has typed: at a breakpoint, in an override, or to send it again.

import { UserError } from '../text/errors.ts';
import { wireValue } from './header-map.ts';
import { pairsOf, type RawHeaders } from './headers.ts';
import { NOT_IN_FIELD, TOKEN } from './http1/head.ts';
import { mayHaveBody } from './message.ts';

/** They say how the bytes are sent, so the proxy makes them fit the body. */
export const FRAMING = ['content-length', 'transfer-encoding', 'content-encoding'];

/** The body that was typed or uploaded, if any. */
export function givenBody({ body, bodyBase64 }: { body?: string; bodyBase64?: string }): string | Buffer | undefined {
  if (bodyBase64 === undefined) return body;
  if (body !== undefined) throw new UserError('Give either body or bodyBase64.');
  return Buffer.from(bodyBase64, 'base64');
}

/** Throws for a name or a value that cannot be sent. */
export function checkedHeaders(headers: RawHeaders, shown: RawHeaders = []): RawHeaders {
  // What came from the wire may go back to it, however odd it is.
  const known = new Set(pairsOf(shown).map((pair) => pair.join(':')));
  return pairsOf(headers).flatMap(([name, value]) => [
    name,
    known.has(`${name}:${value}`) ? value : wireValue(name, value),
  ]);
}

/** A recording or an override on disk can hold what no header may. */
export function sendable(headers: RawHeaders): [string, string][] {
  return pairsOf(headers)
    .filter(([name]) => TOKEN.test(name))
    .map(([name, value]) => [name, value.replace(NOT_IN_FIELD, ' ')]);
}

export function checkMethod(method: string): void {
  if (!TOKEN.test(method) || method.toUpperCase() === 'CONNECT')
    throw new UserError(`"${method.slice(0, 50)}" is not a method that can be sent.`);
}

export function checkStatus(status: number): void {
  if (!Number.isInteger(status) || status < 200 || status > 999)
    throw new UserError(`${status} is no status that can be sent. Give a number from 200 to 999.`);
}

export function checkBodyFits(body: string | Buffer | undefined, method: string, status: number): void {
  if (!body?.length || (mayHaveBody(method, status) && status !== 205)) return;
  if (method === 'HEAD') throw new UserError('A response to HEAD has no body. Leave the body empty.');
  throw new UserError(`A ${status} has no body. Give another status, or leave the body empty.`);
}
