import { isDeepStrictEqual } from 'node:util';
import { BEHAVIOUR, flagName, type Options } from '../../options/table.ts';
import { warn } from '../../setup/programs.ts';
import { undoEnv } from '../../setup/run/variables.ts';
import { daemonsOf, isShared, type RunningDaemon } from '../../setup/running.ts';
import type { Settings } from '../options/settings.ts';
import { keepOffStdout } from '../terminal.ts';

/** It has `close` if it was started for this command. */
type Attached = RunningDaemon & { close?(): Promise<void> };

/** The flags of this command that the daemon was not started with. */
function unmetFlags({ options }: RunningDaemon, flags: Options): string[] {
  const unmet = BEHAVIOUR.filter((key) => key in flags && !isDeepStrictEqual(flags[key], options[key]));
  return unmet.map((key) => `--${flagName(key)}`);
}

async function suitableDaemon(settings: Settings): Promise<RunningDaemon | undefined> {
  const { flags } = settings;
  const daemons = (await daemonsOf(settings)).filter(isShared);
  if (!flags.port) return daemons.find((daemon) => unmetFlags(daemon, flags).length === 0);
  const named = daemons.find(({ port }) => port === flags.port);
  const unmet = named ? unmetFlags(named, flags).join(', ') : '';
  if (unmet) warn(`ignoring ${unmet}: the daemon on port ${flags.port} runs with other options.`);
  return named;
}

/** The home's running daemon, or else a new one in this process, which prints to stderr alone. */
export async function attachOrStart(settings: Settings, command: 'run' | 'browser'): Promise<Attached> {
  // After `mumpsimus env`, the variables that name the shell's own proxy and roots are among those that it has saved.
  undoEnv();
  const running = await suitableDaemon(settings);
  const { warnOfUnusedParent, withShellParent } = await import('./shell-parent.ts');
  if (running) {
    await warnOfUnusedParent(running.options, settings);
    return running;
  }
  keepOffStdout();
  const [{ startDaemon }, { printGreeting }] = await Promise.all([import('./daemon.ts'), import('./greeting.ts')]);
  const withParent = await withShellParent(settings);
  const daemon = await startDaemon(withParent, command);
  if (!settings.quiet) printGreeting(daemon, withParent);
  return daemon;
}
