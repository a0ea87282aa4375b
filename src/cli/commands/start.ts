import { startDaemon } from '../daemon/daemon.ts';
import { printGreeting } from '../daemon/greeting.ts';
import { stopRequested } from '../daemon/signals.ts';
import type { Settings } from '../options/settings.ts';
import type { Selection } from './table.ts';

/** `mumpsimus`, `mumpsimus logger`, and the daemon of `mumpsimus on`. */
export async function startCommand(
  settings: Settings,
  selection: Selection,
  command: 'start' | 'on' = 'start',
): Promise<void> {
  const selecting = Object.keys(selection).length > 0;
  const admit = selecting ? (await import('../../traffic/admission.ts')).admissionFor(selection) : undefined;
  const daemon = await startDaemon(settings, command, admit);
  const stopping = stopRequested();
  printGreeting(daemon, settings, selection);
  await stopping;
  await daemon.close();
}
