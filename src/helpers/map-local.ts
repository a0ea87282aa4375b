import path from 'node:path';
import { helper, scriptOf } from '../chain/rules.ts';
import type { Middleware, Next, Request, Response } from '../chain/types.ts';
import { pathArgument } from './shared/arguments.ts';
import { contentTypeOf, findLocalFile, type LocalFile } from './shared/local-file.ts';
import { pathBelowMount } from './shared/mount.ts';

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

/**
 * Answers from a file, or from the files in a folder. A request that it has no file for goes on to the origin.
 * Under `when('path:/assets/', …)`, `/assets/app.js` is `assets/app.js` in the folder, or else `app.js`.
 *
 * @example
 * when('path:/assets/', mapLocal('./build'));
 */
export function mapLocal(fileOrDir: string | URL): Middleware {
  const root = pathArgument("mapLocal('./build')", fileOrDir);
  return helper(async function mapLocal(req, res, next): Promise<void> {
    const script = scriptOf(req);
    const found = await findLocalFile(path.resolve(script.folder, root), req.method, [req.path, pathBelowMount(req)]);
    if (typeof found === 'string') {
      script.note(found);
      next();
    } else if (found.isIndex && !req.path.endsWith('/')) {
      // The page's relative links need the slash.
      const folder = req.path.slice(req.path.lastIndexOf('/') + 1);
      res.writeHead(302, { Location: `./${folder}/${req.url.slice(req.path.length)}` }).end();
    } else {
      script.waits();
      await serve(found, req, res, next);
    }
  });
}
