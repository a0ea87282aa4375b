import fs from 'node:fs/promises';
import path from 'node:path';
import { reasonOf } from '../text/reason.ts';
import { decodeTextFile } from '../text/saved-text.ts';
import { formatSize } from '../text/units.ts';
import type { ProtoFile } from './protocol.ts';

const MAX_FILES = 2000;
const MAX_FOLDERS = 2000;
const MAX_TOTAL = 16 * 1024 * 1024;
const SKIPPED = /^(?:\..*|node_modules)$/;

/** The `.proto` files at any depth of the home, also behind links. They are read anew each time, so a save counts. */
export async function protoFiles(home: string): Promise<ProtoFile[]> {
  const files: ProtoFile[] = [];
  const folders = [''];
  const visited = new Set<string>();
  let room = MAX_TOTAL;

  async function look(name: string): Promise<void> {
    const file = path.join(home, name);
    const stats = await fs.stat(file);
    if (stats.isDirectory()) folders.push(name);
    if (!stats.isFile() || !isProto(name)) return;
    if (stats.size > room) throw new Error(`The .proto files of a home may hold ${formatSize(MAX_TOTAL)} together`);
    room -= stats.size;
    files.push({ name, text: decodeTextFile(await fs.readFile(file)) });
  }

  for (const folder of folders) {
    const real = await fs.realpath(path.join(home, folder)).catch(() => undefined);
    if (real === undefined || visited.has(real)) continue;
    visited.add(real);
    const entries = await fs.readdir(real, { withFileTypes: true }).catch(() => []);
    for (const entry of entries) {
      if (SKIPPED.test(entry.name) || (entry.isFile() && !isProto(entry.name))) continue;
      const name = path.posix.join(folder, entry.name);
      if (files.length >= MAX_FILES || visited.size > MAX_FOLDERS) {
        const error = `The search ended here, at the limit of ${MAX_FILES} .proto files and ${MAX_FOLDERS} folders`;
        return [...files, { name, error }];
      }
      await look(name).catch((error: unknown) => {
        if (isProto(name)) files.push({ name, error: reasonOf(error) });
      });
    }
  }
  return files;
}

function isProto(name: string): boolean {
  return /\.proto$/i.test(name);
}
