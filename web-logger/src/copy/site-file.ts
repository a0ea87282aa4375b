import type { RawHeaders } from '../../../src/http/headers.ts';
import { toBase64, utf8 } from '../text/bytes.ts';
import { literal } from './literal.ts';
import { sendableHeaders } from './request.ts';

export interface CopiedAnswer {
  method: string;
  url: string;
  status: number;
  headers: RawHeaders;
  /** Decompressed. */
  body: Uint8Array;
}

/** These describe one transfer, and not the answer. */
const OF_THE_TRANSFER = ['content-encoding', 'transfer-encoding', 'connection', 'keep-alive', 'trailer', 'date'];

/** As in `example.com.ts`, or `localhost@3000.ts`. */
export function siteFileName(url: string): string {
  const { hostname, port } = URL.canParse(url) ? new URL(url) : { hostname: '', port: '' };
  return `${hostname.replace(/[^\w.:[\]-]/g, '') || 'default'}${port && `@${port}`}.ts`;
}

function bodyExpression(body: Uint8Array): string {
  const text = utf8(body);
  // Text in another charset goes as bytes too, so that it still fits its Content-Type.
  return text === undefined ? `Buffer.from("${toBase64(body)}", "base64")` : literal(text);
}

/** A site file that gives this answer to this method and URL, and lets every other request pass. */
export function siteFile({ method, url, status, headers, body }: CopiedAnswer): string {
  const fields = new Map<string, string[]>();
  for (const [name, value] of sendableHeaders(headers, ...OF_THE_TRANSFER)) {
    const values = fields.get(name.toLowerCase()) ?? [];
    values.push(literal(value));
    fields.set(name.toLowerCase(), values);
  }
  const lines = Array.from(fields, ([name, values]) => {
    return `      ${literal(name)}: ${values.length > 1 ? `[${values.join(', ')}]` : values[0]},`;
  });
  // `respond` would choose a type.
  if (!fields.has('content-type')) lines.push('      "content-type": null,');
  return [
    `// Save as sites/${siteFileName(url)}`,
    'import { respond, when } from "mumpsimus";',
    '',
    'export default when(',
    `  (req) => req.method === ${literal(method)} && req.href === ${literal(url)},`,
    '  respond({',
    `    status: ${status},`,
    '    headers: {',
    ...lines,
    '    },',
    `    body: ${bodyExpression(body)},`,
    '  }),',
    ');',
    '',
  ].join('\n');
}
