import type { EventEmitter } from 'node:events';
import { setImmediate as nextTurn } from 'node:timers/promises';

const SLICE_MS = 4;

/** When this turn of the event loop first asked. */
let began: number | undefined;

/** For a long job to await between its steps. It waits, and lets other traffic go on, once this turn has run long. */
export function takeTurns(): Promise<void> | undefined {
  const now = performance.now();
  if (began !== undefined) return now - began > SLICE_MS ? nextTurn() : undefined;
  began = now;
  setImmediate(() => {
    began = undefined;
  });
  return undefined;
}

/** Resolves when a stream that had no room takes more, or never will. */
export function drained(stream: EventEmitter): Promise<void> {
  return new Promise((resolve) => {
    const resume = (): void => {
      stream.off('drain', resume).off('close', resume).off('finish', resume);
      resolve();
    };
    stream.on('drain', resume).on('close', resume).on('finish', resume);
  });
}

/** Work that yields between its steps, so that one piece of code serves callers that can wait and those that cannot. */
export type Job<Result> = Generator<void, Result>;

/** How many bytes or characters make one step of a job. */
export const STEP = 512 * 1024;

export function atOnce<Result>(job: Job<Result>): Result {
  for (;;) {
    const step = job.next();
    if (step.done) return step.value;
  }
}

export async function inTurns<Result>(job: Job<Result>): Promise<Result> {
  for (;;) {
    const step = job.next();
    if (step.done) return step.value;
    await takeTurns();
  }
}

/** `Buffer.concat` as a job. A single piece is not copied. */
export function* joining(pieces: readonly Buffer[]): Job<Buffer> {
  if (pieces.length === 1) return pieces[0] as Buffer;
  const whole = Buffer.allocUnsafe(pieces.reduce((sum, { length }) => sum + length, 0));
  let at = 0;
  for (const piece of pieces) {
    at += piece.copy(whole, at);
    if (at > STEP) yield;
  }
  return whole;
}
