// The daemon's stdout and stderr. Whoever reads them may leave or stall, and the proxy must not notice.
import fs from 'node:fs';
import type { Writable } from 'node:stream';

const COLORS = { bold: 1, red: 31, green: 32, yellow: 33, magenta: 35, cyan: 36, gray: 90 };
export type Color = keyof typeof COLORS;

/** Output that may wait for a slow reader. Past it, lines are dropped. */
const MAX_BACKLOG = 1024 * 1024;
const FLUSH_DEADLINE = 1000;

let guarded = false;
const colorful = new WeakMap<Writable, boolean>();

export function paint(color: Color, text: string, stream: NodeJS.WriteStream = process.stdout): string {
  if (!colorful.has(stream)) colorful.set(stream, Boolean(stream.isTTY && stream.hasColors()));
  return colorful.get(stream) ? `\x1b[${COLORS[color]}m${text}\x1b[0m` : text;
}

/** Sends all that this process prints to stderr, which leaves stdout to a command that it runs. */
export function keepOffStdout(): void {
  Object.defineProperty(process, 'stdout', { value: process.stderr });
}

function guard(stream: NodeJS.WriteStream, sink: Writable, onDropped: () => void): void {
  const write = sink.write.bind(sink) as (...args: unknown[]) => boolean;
  let [dropped, gone] = [false, false];
  sink.on('error', (error: NodeJS.ErrnoException) => {
    // A full disk may have room again, but a reader that has left stays away.
    gone ||= error.code !== 'ENOSPC';
  });
  sink.on('drain', () => {
    if (!dropped) return;
    dropped = false;
    onDropped();
  });
  stream.write = (...args: unknown[]): boolean => {
    if (!gone && sink.writableLength < MAX_BACKLOG) return write(...args);
    dropped = true;
    const done = args.at(-1);
    if (typeof done === 'function') process.nextTick(done);
    return true;
  };
}

/**
 * Makes writing to stdout and stderr safe, for site files' `console.log` too: it never fails, never blocks, and
 * holds a bounded backlog. `onDropped` is called when a reader that made us drop output has caught up.
 */
export function guardOutput(onDropped: () => void): void {
  guarded = true;
  let terminal: Writable | undefined;
  for (const stream of new Set([process.stdout, process.stderr])) {
    // On POSIX, Node writes to a terminal synchronously, so Ctrl-S would stop all traffic.
    const blocks = stream.isTTY && process.platform !== 'win32';
    if (blocks) terminal ??= fs.createWriteStream('', { fd: stream.fd, autoClose: false });
    guard(stream, blocks && terminal ? terminal : stream, onDropped);
  }
}

/** Resolves once what was printed has left the process. A daemon gives up on a reader that keeps it waiting. */
export async function flushOutput(): Promise<void> {
  const flushed = [process.stdout, process.stderr].map((stream) => {
    stream.on('error', () => {});
    return new Promise((resolve) => stream.write('', resolve));
  });
  await new Promise((resolve) => {
    if (guarded) setTimeout(resolve, FLUSH_DEADLINE);
    Promise.all(flushed).then(resolve);
  });
}
