import fs from 'node:fs';
import path from 'node:path';
import { BadField } from '../../har/import/schema.ts';
import { UserError } from '../../text/errors.ts';
import { printable } from '../../text/printable.ts';
import { reasonOf } from '../../text/reason.ts';
import type { ExchangeRecord, RecordedBody } from '../../traffic/record.ts';
import { type Recorded, type Recording, recordedOf } from '../recordings.ts';
import { eventsIn } from '../streams.ts';
import { type Entry, entryFile, FORMAT_FILE, listEntries, readEntry } from './entries.ts';
import { slotOf } from './names.ts';
import { LARGE_BODY, recordOf } from './records.ts';

/** Looking through the whole folder for a miss gets this part of the time at most. */
const SCAN_SHARE = 1 / 20;
const MAX_NAMED = 5;

interface Loaded {
  file: string;
  /** The state of that file just before it was read. */
  stamp: string;
  /** Undefined for an entry that has a fault. */
  entry?: Entry;
  recorded?: Recorded;
}

function stampOf(file: string): string {
  const stats = fs.statSync(file, { throwIfNoEntry: false });
  return `${stats?.ino} ${stats?.size} ${stats?.mtimeMs}`;
}

/** A response's body is read for each request, so only its size matters here. A request's body is in the index. */
function isCurrent({ file, stamp, entry }: Loaded): boolean {
  const { bodyFile, bodySize } = entry?.response ?? {};
  if (bodyFile && fs.lstatSync(bodyFile, { throwIfNoEntry: false })?.size !== bodySize) return false;
  // The fault of an entry may be a body that is missing, so then its folder counts too.
  const other = entry ? entry.request.bodyFile : path.dirname(file);
  return stampOf(file) + (other ? stampOf(other) : '') === stamp;
}

/**
 * A folder as a recording. It needs no watcher, and so is right on any file system: an entry is looked at before it
 * answers, and the whole folder before a request is refused.
 */
export class FolderReader implements Recording {
  readonly name: string;
  all: Recorded[] = [];
  readonly #folder: string;
  readonly #warn: (message: string) => void;
  readonly #isGrowing: boolean;
  #loaded = new Map<string, Loaded>();
  #nextScan = 0;

  /** What is added to a folder that `isGrowing` does not answer in this run, or a poll would never see its news. */
  constructor(folder: string, warn: (message: string) => void, isGrowing = false) {
    this.name = `${path.basename(folder)}/`;
    this.#folder = folder;
    this.#warn = warn;
    this.#isGrowing = isGrowing;
    try {
      if (!isGrowing) fs.readdirSync(folder);
      this.#load(listEntries(folder));
    } catch (error) {
      throw error instanceof UserError ? error : new UserError(`Cannot read ${folder}: ${reasonOf(error)}.`);
    }
    if (isGrowing || this.#loaded.size > 0 || fs.existsSync(path.join(folder, FORMAT_FILE))) return;
    throw new UserError(`${folder} is a folder that holds no recording. Record one with --har, or name a HAR file.`);
  }

  refresh(answering?: Recorded): boolean {
    const loaded = this.#loaded.get(answering?.entry ?? '');
    const began = performance.now();
    if (loaded ? isCurrent(loaded) : began < this.#nextScan) return false;
    const hasChanged = this.#load(this.#isGrowing ? [...this.#loaded.keys()] : listEntries(this.#folder));
    this.#nextScan = began + (performance.now() - began) / SCAN_SHARE;
    return hasChanged;
  }

  #load(names: string[]): boolean {
    const before = this.#loaded;
    const faults: string[] = [];
    let hasChanged = names.length !== before.size;
    this.#loaded = new Map();
    for (const name of names) {
      const old = before.get(name);
      const isKept = old !== undefined && isCurrent(old);
      this.#loaded.set(name, isKept ? old : this.#read(name, old?.recorded?.uses ?? 0, faults));
      hasChanged ||= !isKept;
    }
    for (const fault of faults.slice(0, MAX_NAMED)) this.#warn(printable(`${fault} The entry was left out.`));
    if (faults.length > MAX_NAMED) this.#warn(`${this.name}: ${faults.length} entries in all were left out.`);
    if (hasChanged) this.all = this.#inOrder();
    return hasChanged;
  }

  #read(name: string, uses: number, faults: string[]): Loaded {
    const file = entryFile(this.#folder, name);
    const stamp = stampOf(file);
    try {
      const entry = readEntry(this.#folder, name);
      if (entry) {
        const { request, response } = entry;
        const largeFile = (response.bodySize ?? 0) > LARGE_BODY ? response.bodyFile : undefined;
        const recorded = Object.assign(recordedOf(recordOf(entry)), { uses, entry: name, largeFile });
        return { file, stamp: stamp + (request.bodyFile ? stampOf(request.bodyFile) : ''), entry, recorded };
      }
    } catch (error) {
      if (error instanceof BadField) faults.push(`${file}: ${error.message}.`);
      else if (error instanceof UserError) faults.push(error.message);
      else throw error;
    }
    return { file, stamp: stamp + stampOf(path.dirname(file)) };
  }

  /** By time, but the answers to one request by their numbers, since each may have been recorded on another day. */
  #inOrder(): Recorded[] {
    const slots = [...this.#loaded].flatMap(([name, { entry, recorded }]) => {
      const { group, number } = slotOf(name);
      return recorded ? { group, number, recorded, after: Number(entry?.after), time: recorded.record.startedAt } : [];
    });
    slots.sort((a, b) => a.number - b.number);
    const latest = new Map<string, (typeof slots)[number]>();
    for (const slot of slots) {
      const previous = latest.get(slot.group);
      if (previous) previous.recorded.times = slot.after || 1;
      slot.time = Math.max(slot.time, previous?.time ?? 0);
      latest.set(slot.group, slot);
    }
    return slots.sort((a, b) => a.time - b.time).map(({ recorded }) => recorded);
  }
}

/** The exchanges of a folder with their bodies in memory, of which a very large one gives its beginning. */
export function openFolder(folder: string, warn: (message: string) => void): ExchangeRecord[] {
  const read = (body: RecordedBody): RecordedBody => ({
    ...body,
    chunks: body.chunks,
    truncated: body.size > LARGE_BODY,
  });
  return new FolderReader(folder, warn).all.flatMap(({ record, request, response, times }) => {
    const whole = response && { ...response, body: read(response.body) };
    const messages = record.kind === 'http' && whole ? eventsIn(whole, record.messages) : record.messages;
    const copy = { ...record, request: { ...request, body: read(request.body) }, response: whole, messages };
    return Array.from({ length: Math.min(times, 1000) }, () => ({ ...copy }));
  });
}
