// A HAR file that is whole after every write, since each entry replaces the closing brackets and adds them again.
import fs from 'node:fs';
import path from 'node:path';
import { createAtomic, writeAtomic } from '../home/atomic.ts';
import { formatSize } from '../text/units.ts';
import { HAR_END, harHead, harLine, isRecording, type Masked } from './format.ts';
import { parseHarFile } from './import/json.ts';
import { readHarBytes, readStretch } from './open.ts';

/** Our own fields come first in a file, so this much of it shows whether it is a recording. */
const MAX_HEAD = 256;

/** Makes `traffic.har`, or where that exists `traffic-2.har` and so on, and gives its name. */
export function createHar(wanted: string, masked: Masked): string {
  const { dir, name: stem, ext } = path.parse(wanted);
  if (fs.statSync(wanted, { throwIfNoEntry: false })?.isFile() === false) throw new Error('it is not a regular file');
  for (let attempt = 1; ; attempt++) {
    const name = attempt === 1 ? wanted : path.join(dir, `${stem}-${attempt}${ext}`);
    if (createAtomic(name, harHead({ masked, recording: true }) + HAR_END, 0o600)) return name;
  }
}

/** Where the closing brackets start, in a file that is a whole recording and says truly whether it is masked. */
function endOf(name: string, masked: Masked): number | undefined {
  const [head, end] = [String(readStretch(name, 0, MAX_HEAD)), fs.statSync(name).size - HAR_END.length];
  const isAsWanted = isRecording(head) && (masked !== 'none' || head.includes('"masked":"none"'));
  return isAsWanted && String(readStretch(name, end, HAR_END.length)) === HAR_END ? end : undefined;
}

/** Another program's file, or a torn one, is written again with an entry on each line. It becomes private. */
export function prepareToAdd(name: string, masked: Masked): void {
  if (!fs.existsSync(name)) createHar(name, masked);
  if (endOf(name, masked) !== undefined) return;
  const har = parseHarFile(readHarBytes(name), name) as { log: { entries: object[] } };
  const lines = har.log.entries.map((entry, index) => harLine(entry, index === 0));
  const head = harHead({ masked: masked === 'none' ? masked : 'added-entries', recording: true }, har);
  writeAtomic(fs.realpathSync(name), head + lines.join('') + HAR_END, 0o600);
}

/** Adds an entry, or says why this file takes none. Where it throws, the file is as it was before. */
export function addEntry(name: string, entry: object, masked: Masked, maxSize: number): string | undefined {
  if (!fs.existsSync(name)) return 'was deleted or moved';
  const end = endOf(name, masked);
  if (end === undefined) return 'was changed by another program';
  const isFirst = String(readStretch(name, end - 1, 1)) === '[';
  const bytes = Buffer.from(harLine(entry, isFirst) + HAR_END);
  if (!isFirst && end + bytes.length > maxSize) return `has reached ${formatSize(maxSize)}`;
  const fd = fs.openSync(name, 'r+');
  try {
    if (fs.writeSync(fd, bytes, 0, bytes.length, end) < bytes.length)
      throw new Error('the disk is full, or the file too large');
    return undefined;
  } catch (error) {
    // The brackets go back into space that the file already has, so this works on a full disk.
    fs.ftruncateSync(fd, end + HAR_END.length);
    fs.writeSync(fd, HAR_END, end);
    throw error;
  } finally {
    fs.closeSync(fd);
  }
}
