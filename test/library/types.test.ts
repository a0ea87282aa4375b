import { spawnSync } from 'node:child_process';
import fs from 'node:fs';
import path from 'node:path';
import { expect, test } from 'vitest';
import { tempFile } from '../support/origins.ts';

const ROOT = path.resolve(import.meta.dirname, '../..');
const PROGRAM = `
import type { IncomingMessage, ServerResponse } from 'node:http';
import { createProxy, transform, when } from 'mumpsimus';

const onError = (error: Error, _req: IncomingMessage, res: ServerResponse, _next: () => void) => res.end(error.message);
createProxy()
  .use(onError)
  .use(when('path:/', (req, res) => res.end(req.href)))
  .use(when('path:/', transform(() => new TransformStream()), onError));
`;

test("a program with Connect's error handlers and the DOM's streams passes strict tsc", () => {
  const folder = path.dirname(tempFile('program.mts', PROGRAM));
  fs.mkdirSync(path.join(folder, 'node_modules'));
  fs.symlinkSync(ROOT, path.join(folder, 'node_modules/mumpsimus'), 'junction');
  const args = '--strict --noEmit --skipLibCheck --module nodenext --lib es2022,dom program.mts'.split(' ');
  const tsc = path.join(ROOT, 'node_modules/typescript/bin/tsc');
  const { status, stdout } = spawnSync(process.execPath, [tsc, ...args], { cwd: folder, encoding: 'utf8' });
  expect([status, stdout]).toEqual([0, '']);
});
