import { readFile } from 'node:fs/promises';
import type { IncomingMessage, ServerResponse } from 'node:http';
import { extname } from 'node:path';
import { codeOf } from '../text/errors.ts';
import { Refusal } from './reply.ts';

const BUNDLE = new URL('../../dist/web-logger/', import.meta.url);
const ASSET = /^\/(assets\/[\w-]+\.(?:js|css|svg))$/;

/** Captured images are shown from `data:` URLs, which have no origin. Trusted Types rule out every HTML sink. */
const POLICY = [
  "default-src 'none'",
  "script-src 'self'",
  "style-src 'self'",
  "img-src 'self' data:",
  'media-src blob:',
  "connect-src 'self'",
  "base-uri 'none'",
  "form-action 'none'",
  "frame-ancestors 'none'",
  "require-trusted-types-for 'script'",
  'trusted-types worker',
].join('; ');

/** The bundled page. It holds no data, so it needs no token. */
export async function servePage(req: IncomingMessage, res: ServerResponse, path: string): Promise<void> {
  const missing = 'There is no such page. The web logger is at /.';
  const file = path === '/' ? 'index.html' : ASSET.exec(path)?.[1];
  if (!file) throw new Refusal(404, missing);
  if (req.method !== 'GET' && req.method !== 'HEAD') throw new Refusal(405, 'Use GET.', { allow: 'GET, HEAD' });
  const bytes = await readFile(new URL(file, BUNDLE)).catch((error) => {
    if (codeOf(error) !== 'ENOENT') throw error;
    throw path === '/' ? new Refusal(500, 'The page is not built. Run "npm run build".') : new Refusal(404, missing);
  });
  const { contentType } = await import('mime-types');
  res.writeHead(200, {
    'content-type': contentType(extname(file)) as string,
    'content-length': bytes.length,
    // An asset's name holds the hash of its content.
    'cache-control': path === '/' ? 'no-cache' : 'max-age=31536000, immutable',
    'content-security-policy': POLICY,
    'x-content-type-options': 'nosniff',
    'cross-origin-opener-policy': 'same-origin',
    'cross-origin-resource-policy': 'same-origin',
    'referrer-policy': 'no-referrer',
  });
  res.end(bytes);
}
