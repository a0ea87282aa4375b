import fs from 'node:fs';
import path from 'node:path';
import { UserError } from '../text/errors.ts';
import { reasonOf } from '../text/reason.ts';
import type { ExchangeRecord } from '../traffic/record.ts';
import { refuseIfTooLarge } from './import/json.ts';
import { readHar } from './import.ts';

const PIPE_READ = 64 * 1024;

/** A pipe, as in `<(gunzip -c a.har.gz)`, has no size to ask for. */
function readPipe(fd: number, file: string): Buffer {
  const chunks: Buffer[] = [];
  const scratch = Buffer.allocUnsafe(PIPE_READ);
  let size = 0;
  for (let length = fs.readSync(fd, scratch); length > 0; length = fs.readSync(fd, scratch)) {
    size += length;
    refuseIfTooLarge(size, file);
    chunks.push(Buffer.from(scratch.subarray(0, length)));
  }
  return Buffer.concat(chunks);
}

/** A file past the size limit is refused before it is read. */
export function readHarBytes(file: string): Buffer {
  let fd: number | undefined;
  try {
    fd = fs.openSync(file, 'r');
    const stats = fs.fstatSync(fd);
    refuseIfTooLarge(stats.size, file);
    return stats.isFile() ? fs.readFileSync(fd) : readPipe(fd, file);
  } catch (error) {
    throw error instanceof UserError ? error : new UserError(`Cannot read ${file}: ${reasonOf(error)}.`);
  } finally {
    if (fd !== undefined) fs.closeSync(fd);
  }
}

/** The exchanges of a HAR file on disk, with the bodies that lie beside it. */
export function openHar(file: string, warn: (message: string) => void): ExchangeRecord[] {
  return readHar(readHarBytes(file), file, { folder: path.dirname(file), warn });
}
