import { toBase64, utf8 } from '../../../src/text/bytes.ts';
import { literal } from './literal.ts';
import { type CopiedRequest, sendableHeaders } from './request.ts';

/** `fetch` sets these itself, and Node's refuses some of them. */
const ITS_OWN = ['host', 'connection', 'keep-alive', 'transfer-encoding', 'upgrade', 'expect', 'te'];

function bodyExpression(body: Uint8Array): string {
  const text = utf8(body);
  return text === undefined
    ? `Uint8Array.from(atob("${toBase64(body)}"), (char) => char.charCodeAt(0))`
    : literal(text);
}

/** A call of `fetch`, for Node or a browser's console. The headers are pairs, which keeps their repeats. */
export function fetchCall({ method, url, headers, body }: CopiedRequest): string {
  return [
    `await fetch(${literal(url)}, {`,
    `  method: ${literal(method)},`,
    '  headers: [',
    ...sendableHeaders(headers, ...ITS_OWN).map(([name, value]) => `    [${literal(name)}, ${literal(value)}],`),
    '  ],',
    ...(body.length > 0 ? [`  body: ${bodyExpression(body)},`] : []),
    '});',
  ].join('\n');
}
