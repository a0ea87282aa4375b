// Playwright keeps each body in a file of its own, which `_file` names. It lies beside the HAR file, or in its zip.

import fs from 'node:fs';
import { createRequire } from 'node:module';
import path from 'node:path';
import type { UnzipFileFilter, Unzipped } from 'fflate';
import { isInside } from '../../home/paths.ts';
import { asError, UserError } from '../../text/errors.ts';
import { printable } from '../../text/printable.ts';
import { reasonOf } from '../../text/reason.ts';
import { formatSize } from '../../text/units.ts';
import { MAX_HAR_SIZE } from '../format.ts';

/** Gives the bytes of the file with this name, or else why it cannot. */
export type Attachments = (name: string) => Buffer | string;

const NO_FOLDER =
  'the HAR file came without its folder. Open it with `mumpsimus view`, or zip it together with its files';

/** A HAR file may come from a stranger, so neither `..` nor a link leads out of its folder. */
export function attachmentsIn(folder: string | undefined): Attachments {
  if (folder === undefined) return () => NO_FOLDER;
  const root = fs.realpathSync(folder);
  const read = new Map<string, Buffer>();
  let room = MAX_HAR_SIZE;
  return (name) => {
    try {
      const named = path.resolve(root, name);
      const file = isInside(root, named) ? fs.realpathSync(named) : named;
      if (!isInside(root, file)) return "it is outside the HAR file's folder";
      const known = read.get(file);
      if (known) return known;
      const stats = fs.statSync(file);
      if (!stats.isFile()) return 'it is not a regular file';
      if (stats.size > room) return `the files of one recording may be ${formatSize(MAX_HAR_SIZE)} in all`;
      room -= stats.size;
      const bytes = fs.readFileSync(file);
      read.set(file, bytes);
      return bytes;
    } catch (error) {
      return reasonOf(error);
    }
  };
}

export function isZip(bytes: Buffer): boolean {
  return bytes.toString('latin1', 0, 2) === 'PK';
}

function unzip(zip: Buffer, name: string, filter?: UnzipFileFilter): Unzipped {
  const { unzipSync } = createRequire(import.meta.url)('fflate') as typeof import('fflate');
  try {
    return unzipSync(zip, { filter });
  } catch (error) {
    throw new UserError(`${name} is a zip file that cannot be unpacked: ${asError(error).message}. Save it again.`);
  }
}

/** The one HAR file in a zip, and the files beside it. */
export function openZip(zip: Buffer, name: string): { bytes: Buffer; attachments: Attachments } {
  let total = 0;
  // The first pass only adds up sizes. fflate then unpacks no more of a file than its stated size.
  unzip(zip, name, ({ size, originalSize }) => {
    total += Math.max(size, originalSize);
    return false;
  });
  if (total > MAX_HAR_SIZE) {
    throw new UserError(`${name} unpacks to more than ${formatSize(MAX_HAR_SIZE)}, the limit for a HAR file.`);
  }
  const files = new Map<string, Buffer>();
  for (const [file, data] of Object.entries(unzip(zip, name))) {
    files.set(file.replaceAll('\\', '/'), Buffer.from(data.buffer, data.byteOffset, data.length));
  }
  // macOS adds a `._NAME` with the attributes of each file.
  const hars = [...files].filter(([file]) => /\.har$/i.test(file) && !path.posix.basename(file).startsWith('._'));
  const [only] = hars;
  if (!only) throw new UserError(`${name} is a zip file without a .har file in it.`);
  if (hars.length > 1) {
    const names = hars.slice(0, 3).map(([file]) => printable(file));
    throw new UserError(`${name} holds several HAR files, such as ${names.join(', ')}. Unpack it, and name one.`);
  }
  const folder = path.posix.dirname(only[0]);
  return {
    bytes: only[1],
    attachments: (file) => files.get(path.posix.join(folder, file)) ?? 'it is not in the zip file',
  };
}
