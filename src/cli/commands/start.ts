import { startDaemon } from '../daemon/daemon.ts';
import { printGreeting } from '../daemon/greeting.ts';
import type { Settings } from '../options/settings.ts';
import type { Selection } from '../options/table.ts';

const STOP_SIGNALS = ['SIGINT', 'SIGTERM', 'SIGHUP'] as const;
/** One Ctrl-C can arrive twice: from the terminal, and again from a parent such as npm that passes it on. */
const ECHO_TIME = 1000;

/** Resolves on the first signal. A later one ends the process at once, as it would without us. */
function stopRequested(): Promise<void> {
  return new Promise((resolve) => {
    const stop = (): void => {
      for (const signal of STOP_SIGNALS) setTimeout(() => process.off(signal, stop), ECHO_TIME);
      resolve();
    };
    for (const signal of STOP_SIGNALS) process.on(signal, stop);
  });
}

/** `mumpsimus` and `mumpsimus logger`. */
export async function startCommand(settings: Settings, selection: Selection): Promise<number> {
  const selecting = Object.keys(selection).length > 0;
  const admit = selecting ? (await import('../../traffic/search.ts')).admissionFor(selection) : undefined;
  const daemon = await startDaemon(settings, { command: 'start', admit });
  const stopping = stopRequested();
  printGreeting(daemon, settings, selection);
  await stopping;
  await daemon.close();
  return 0;
}
