import { dockerFlags } from '../../setup/env/docker.ts';
import { likelyShell, SHELLS, shellLines } from '../../setup/env/shells.ts';
import { warn } from '../../setup/programs.ts';
import { lastingFolder, proxyVariables } from '../../setup/run/environment.ts';
import { undoEnv, withUndo } from '../../setup/run/variables.ts';
import { daemonsOf, isShared, type RunningDaemon } from '../../setup/running.ts';
import { UsageError, UserError } from '../../text/errors.ts';
import type { Settings } from '../options/settings.ts';

async function lastingDaemon(settings: Settings): Promise<RunningDaemon> {
  const { port } = settings.flags;
  const daemons = await daemonsOf(settings);
  const daemon = daemons.find((each) => isShared(each) && (!port || each.port === port));
  if (daemon) return daemon;
  throw new UserError(
    `No proxy of the home ${settings.home.dir} is running${port ? ` on port ${port}` : ''}. ` +
      'Start `mumpsimus` in another terminal first, or use `mumpsimus run -- CMD`.',
  );
}

function print(lines: string[], usage: string): void {
  process.stdout.write(`${lines.join('\n')}\n`);
  if (process.stdout.isTTY) console.error(`\nTo use these, run: ${usage}`);
}

async function printForDocker(settings: Settings, image?: string): Promise<void> {
  const lines = await dockerFlags(settings.home, await lastingDaemon(settings), image);
  if (lines.some((line) => /\s/.test(line)))
    warn("The home's path holds a space. Each line is one flag, so have the shell split at lines alone.");
  print(lines, 'docker run $(mumpsimus env docker IMAGE) IMAGE');
}

/** `mumpsimus env`. Only what a shell can apply goes to stdout. */
export async function envCommand(settings: Settings, [named, image]: string[], { unset = false }): Promise<void> {
  if (named === 'docker' && unset)
    throw new UsageError('--unset is for a shell. To run a container without the proxy, leave the flags out.');
  if (named === 'docker') return printForDocker(settings, image);
  // It starts from the variables as they were before an earlier `env`, so that applying it twice adds nothing twice.
  const changes = undoEnv();
  if (!unset) {
    const daemon = await lastingDaemon(settings);
    const folder = lastingFolder(settings.home, daemon);
    Object.assign(changes, withUndo(process.env, proxyVariables(process.env, daemon, folder)));
  }
  const shell = likelyShell(named ? { SHELL: named } : process.env, process.platform);
  const lines = shellLines(shell, changes);
  if (lines.length === 0)
    return warn('There is nothing to put back: `mumpsimus env` has not been applied in this shell.');
  if (shell === 'cmd' && lines.some((line) => /[^ -~]/.test(line)))
    warn('A value holds letters beyond ASCII. cmd garbles them unless you run `chcp 65001` first.');
  print(lines, SHELLS[shell].apply(`mumpsimus env ${shell}${unset ? ' --unset' : ''}`));
}
