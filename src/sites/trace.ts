import fs from 'node:fs';

export const ABSENT = 'absent';

/** A text that changes whenever a file does. Links are followed, so it changes when one is pointed elsewhere too. */
export function stampOf(file: string): string {
  try {
    const stats = fs.statSync(file, { throwIfNoEntry: false });
    return stats?.isFile() ? `${stats.size} ${stats.ino} ${stats.mtimeMs} ${stats.ctimeMs}` : ABSENT;
  } catch {
    return ABSENT;
  }
}

/** How a file looks in the middle of a save. */
export function isBlank(stamp: string): boolean {
  return stamp === ABSENT || stamp.startsWith('0 ');
}

/** What one load has depended on. */
export class Trace {
  /** The files that it read, and those that it looked for in vain, as they were then. */
  readonly inputs = new Map<string, string>();
  /** The loads of the local modules that it imported, by file. */
  readonly children = new Map<string, Trace>();

  /** Whether the file is there. From now on a change to it makes this load stale. */
  finds(file: string): boolean {
    const stamp = stampOf(file);
    if (!this.inputs.has(file)) this.inputs.set(file, stamp);
    return stamp !== ABSENT;
  }

  /** The local modules that took part, however deep. */
  files(): Set<string> {
    return new Set([...reachableFrom([this])].flatMap((trace) => [...trace.children.keys()]));
  }
}

/** The traces and all that they lead to. */
export function reachableFrom(roots: Iterable<Trace>): Set<Trace> {
  const reached = new Set(roots);
  for (const trace of reached) for (const child of trace.children.values()) reached.add(child);
  return reached;
}

export interface Survey {
  /** Every load in use. */
  traces: Set<Trace>;
  /** Those that read a file that has changed, or imported one that did. */
  stale: Set<Trace>;
  /** Every input as it is now. */
  stamps: Map<string, string>;
  changed: Set<string>;
}

/** Compares loads with the disk, looking at each file once. */
export function survey(roots: Iterable<Trace>): Survey {
  const found: Survey = { traces: reachableFrom(roots), stale: new Set(), stamps: new Map(), changed: new Set() };
  const importers = new Map([...found.traces].map((trace) => [trace, [] as Trace[]]));
  for (const trace of found.traces) {
    for (const child of trace.children.values()) importers.get(child)?.push(trace);
    for (const [file, then] of trace.inputs) {
      const now = found.stamps.get(file) ?? stampOf(file);
      found.stamps.set(file, now);
      if (now === then) continue;
      found.stale.add(trace);
      found.changed.add(file);
    }
  }
  for (const trace of found.stale) for (const importer of importers.get(trace) ?? []) found.stale.add(importer);
  return found;
}
