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
