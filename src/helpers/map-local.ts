import path from 'node:path';
import type { Condition, Middleware, MiddlewareContext, Next, Request, Response } from '../chain/api.ts';
import { allow, isCorsDecided, isCrossOrigin, isOwnPage } from '../http/cors.ts';
import { asError } from '../text/errors.ts';
import { reasonOf } from '../text/reason.ts';
import { pathArgument } from './shared/arguments.ts';
import { builtIn } from './shared/built-in.ts';
import { contentTypeOf, findLocalFile, type LocalFile } from './shared/local-file.ts';
import { mountsIn, pathBelowMount } from './shared/mount.ts';
import { refuse } from './shared/refusal.ts';

async function serve(found: LocalFile, req: Request, res: Response, next: Next): Promise<void> {
  const { default: send } = await import('send');
  if (!res.hasHeader('content-type')) res.setHeader('Content-Type', await contentTypeOf(found, req.path));
  if (!res.hasHeader('cache-control')) res.setHeader('Cache-Control', 'no-cache');
  // No Last-Modified: beside the date of the origin's copy, an older local file would count as not modified.
  send(req, encodeURIComponent(found.file), { dotfiles: 'allow', index: false, lastModified: false })
    .on('error', (error: Error & { status?: number }) => {
      if (res.headersSent) res.destroy(error);
      else if (error.status === 412 || error.status === 416) res.writeHead(error.status).end();
      else next(error);
    })
    .pipe(res);
}

/** Any page could otherwise read the user's files. */
function letOwnPageRead(req: Request, res: Response, context: MiddlewareContext): void {
  const { origin, 'sec-fetch-mode': mode = 'cors' } = req.headers;
  const isOwn = isOwnPage(origin, context.record.request.url, context);
  if (isOwn && !isCorsDecided(res)) allow(res.headers, origin, true);
  res.on('headers', (headers) => {
    if (mode !== 'cors' || headers['access-control-allow-origin'] !== undefined) return;
    context.note(
      `the browser will refuse this file to ${origin}. Put cors({ origin }) before mapLocal`,
      'cors',
      'warning',
    );
  });
}

/**
 * Answers from a file, or from the files in a folder. A request that a folder has no file for goes on to the origin.
 * Under `when('path:/assets/', …)`, `/assets/app.js` is `assets/app.js` in the folder, or else `app.js`.
 *
 * @example
 * when('path:/assets/', mapLocal('./build'));
 */
export function mapLocal(fileOrDir: string | URL, filter?: Condition, ...surplus: never[]): Middleware {
  const root = pathArgument("mapLocal('./build')", fileOrDir);
  const mounts = mountsIn(filter);
  return builtIn('mapLocal', { filter, surplus, isBounded: true }, async (req, res, next, context) => {
    const place = path.resolve(context.folder, root);
    const found = await findLocalFile(place, req.method, [req.path, pathBelowMount(req, mounts)]).catch(asError);
    if (found instanceof Error) {
      const text = `mapLocal() in ${context.site} cannot read ${place}: ${reasonOf(found)}`;
      context.note(text, 'no-file', 'warning');
      refuse(res, 404, text);
    } else if (typeof found === 'string') {
      context.note(found, 'no-file');
      next();
    } else if (found.isIndex && !req.path.endsWith('/')) {
      // The page's relative links need the slash.
      const folder = req.path.slice(req.path.lastIndexOf('/') + 1);
      res.writeHead(302, { Location: `./${folder}/${req.url.slice(req.path.length)}` }).end();
    } else {
      if (isCrossOrigin(req)) letOwnPageRead(req, res, context);
      context.waits();
      await serve(found, req, res, next);
    }
  });
}
