import type { ChildProcess } from 'node:child_process';
import { once } from 'node:events';
import { constants } from 'node:os';
import { isatty } from 'node:tty';

const FROM_KEYBOARD: NodeJS.Signals[] = ['SIGINT', 'SIGQUIT', 'SIGBREAK'];
const PASSED_ON: NodeJS.Signals[] = [...FROM_KEYBOARD, 'SIGTERM', 'SIGHUP', 'SIGUSR1', 'SIGUSR2'];

/**
 * Passes signals on to a child until it ends, and resolves with its status as a shell gives it: 128 plus the number
 * of a signal that killed it. Rejects when the child could not be started.
 */
export async function waitFor(child: ChildProcess): Promise<number> {
  // A terminal signals the child by itself, and many programs take a second Ctrl-C as the order to skip clean-up.
  const atTerminal = [0, 1, 2].some((fd) => isatty(fd));
  const pass = (signal: NodeJS.Signals): void => {
    if (!(atTerminal && FROM_KEYBOARD.includes(signal))) child.kill(signal);
  };
  // The listeners stay, so that a late signal cannot cut short the clean-up that follows.
  for (const signal of PASSED_ON) if (signal in constants.signals) process.on(signal, pass);
  const [code, signal] = (await once(child, 'exit')) as [number | null, NodeJS.Signals];
  return code ?? 128 + constants.signals[signal];
}
