import fs from 'node:fs';
import path from 'node:path';
import { harEntry } from '../../har/entry.ts';
import { addEntry, createHar, prepareToAdd } from '../../har/file.ts';
import { MAX_HAR_SIZE, type Masked } from '../../har/format.ts';
import { writeAtomic } from '../../home/atomic.ts';
import { withLock } from './lock.ts';
import type { Report, Writer } from './recorder.ts';

/**
 * Writes a new HAR file, or with `adds` one that may exist and that other processes may be adding to. A file that grew
 * past `maxSize` could not be opened again.
 */
export function harWriter(
  wanted: string,
  masked: Masked,
  adds: boolean,
  report: Report,
  maxSize = MAX_HAR_SIZE,
): Writer {
  /** The files that the recording has left. */
  const earlier: string[] = [];
  function add(entry: object): void {
    if (adds) prepareToAdd(writer.name, masked);
    const [before, obstacle] = [writer.name, addEntry(writer.name, entry, masked, maxSize)];
    if (!obstacle) return;
    fs.mkdirSync(path.dirname(wanted), { recursive: true });
    writer.name = createHar(wanted, masked);
    earlier.push(before);
    report('warn', `${before} ${obstacle}. The recording goes on in ${writer.name}.`);
    addEntry(writer.name, entry, masked, maxSize);
  }
  const locked = (work: () => void): void => (adds ? withLock(wanted, work) : work());
  const writer: Writer = {
    name: adds ? wanted : createHar(wanted, masked),
    write: (record) => void locked(() => add(harEntry(record))),
    correct: (edit) =>
      locked(() => {
        for (const file of [...earlier, writer.name].filter((each) => fs.existsSync(each))) {
          const before = fs.readFileSync(file, 'latin1');
          const after = edit(before);
          if (after !== before) writeAtomic(fs.realpathSync(file), Buffer.from(after, 'latin1'), 0o600);
        }
      }),
  };
  return writer;
}
