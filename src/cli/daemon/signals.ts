import { writeSync } from 'node:fs';
import { isLookingUp } from '../../upstream/dial/lookup.ts';

export const STOP_SIGNALS = ['SIGINT', 'SIGTERM', 'SIGHUP'] as const;

/** One Ctrl-C can arrive twice: from the terminal, and again from a parent such as npm that passes it on. */
const ECHO_TIME = 1000;

/** An exit waits for a lookup that hangs, and runs no timers meanwhile. */
function explainSlowExit(): void {
  if (!isLookingUp()) return;
  for (const signal of STOP_SIGNALS) process.removeAllListeners(signal);
  try {
    writeSync(2, 'mumpsimus: waiting for a DNS lookup to end. Press Ctrl-C to stop at once.\n');
  } catch {
    // Nobody is reading.
  }
}

/** Resolves on the first signal. A later one ends the process at once, as it would without us. */
export function stopRequested(): Promise<void> {
  return new Promise((resolve) => {
    const stop = (): void => {
      for (const signal of STOP_SIGNALS) setTimeout(() => process.removeAllListeners(signal), ECHO_TIME);
      process.once('exit', explainSlowExit);
      resolve();
    };
    // First in line, because a site file's listener that throws would keep those behind it from their turn.
    for (const signal of STOP_SIGNALS) process.prependListener(signal, stop);
  });
}
