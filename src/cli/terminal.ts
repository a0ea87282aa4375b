// The daemon's stdout and stderr. Whoever reads them may leave or stall, and the proxy must not notice.

import { isAscii } from 'node:buffer';
import fs from 'node:fs';
import { Socket } from 'node:net';
import { Writable } from 'node:stream';
import { setTimeout as sleep } from 'node:timers/promises';
import { printable } from '../text/printable.ts';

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

/** Lines of a label and a text. A row without a text is left out. */
export function formatRows(rows: (string | undefined)[][]): string[] {
  return rows.flatMap(([label = '', text]) => (text ? `${paint('bold', label.padEnd(10))}  ${printable(text)}` : []));
}

/** Sends all that this process prints to stderr, which leaves stdout to a command that it runs. */
export function keepOffStdout(): void {
  Object.defineProperty(process, 'stdout', { value: process.stderr });
}

function guard(stream: NodeJS.WriteStream, sink: Writable, onDropped: () => void): void {
  const write = sink.write.bind(sink) as (...args: unknown[]) => boolean;
  let dropped = false;
  let gone = false;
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

type StandardStream = NodeJS.WriteStream & { fd: number; _handle?: { setBlocking?(blocking: boolean): void } };

/**
 * On Windows, Node makes stdout and stderr wait until a pipe's reader has made room. This writes to them as to any
 * other pipe. A file stream would not do, because Node cannot exit while one of its threads is stuck in a write.
 */
function pipeSink(stream: StandardStream): Writable {
  if (process.platform !== 'win32' || !(stream instanceof Socket)) return stream;
  stream._handle?.setBlocking?.(false);
  return new Writable({ write: Socket.prototype._write.bind(stream) });
}

/** Node waits for a terminal, so Ctrl-S, or selecting text on Windows, would stop all traffic. Here a thread waits. */
function terminalSink(stream: StandardStream): Writable {
  const file = fs.createWriteStream('', { fd: stream.fd, autoClose: false });
  if (process.platform !== 'win32') return file;
  // A console reads bytes in its own code page, so the rare text beyond ASCII has to go Node's way.
  const writeText = stream.write.bind(stream);
  file.on('error', () => {});
  return new Writable({
    write: (chunk: Buffer, _encoding, done) => (isAscii(chunk) ? file.write(chunk, done) : writeText(chunk, done)),
  });
}

/**
 * Makes writing to stdout and stderr safe, for site files' `console.log` too: it never fails, never blocks, and
 * holds a bounded backlog. `onDropped` is called when a reader that made us drop output has caught up.
 */
export function guardOutput(onDropped: () => void): void {
  guarded = true;
  let terminal: Writable | undefined;
  for (const stream of new Set([process.stdout, process.stderr])) {
    // One queue for a terminal keeps the two streams in order.
    if (stream.isTTY) terminal ??= terminalSink(stream);
    guard(stream, stream.isTTY && terminal ? terminal : pipeSink(stream), onDropped);
  }
}

/** Resolves once what was printed has left the process. A daemon gives up on a reader that keeps it waiting. */
export async function flushOutput(): Promise<void> {
  const flushed = [process.stdout, process.stderr].map((stream) => {
    stream.on('error', () => {});
    return new Promise((resolve) => stream.write('', resolve));
  });
  await Promise.race([Promise.all(flushed), ...(guarded ? [sleep(FLUSH_DEADLINE)] : [])]);
}
