import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import spawn from 'cross-spawn';
import { warn } from '../../setup/programs.ts';
import { lastingFolder, proxyVariables } from '../../setup/run/environment.ts';
import { withChanges } from '../../setup/run/variables.ts';
import { probe } from '../../setup/running.ts';
import { codeOf, UsageError, UserError } from '../../text/errors.ts';
import { reasonOf } from '../../text/reason.ts';
import { waitFor } from '../child.ts';
import { attachOrStart } from '../daemon/attach.ts';
import type { Settings } from '../options/settings.ts';

/** The statuses that shells and `env` give. */
const NOT_RUNNABLE = 126;
const NOT_FOUND = 127;

function reportUnstarted(program: string, error: unknown): number {
  const missing = codeOf(error) === 'ENOENT';
  const shell = process.platform === 'win32' ? 'cmd /c "LINE"' : "sh -c 'LINE'";
  const advice = missing && /\s/.test(program) ? ` For a shell's command line: mumpsimus run -- ${shell}` : '';
  warn(`Cannot run ${program}: ${missing ? 'command not found' : reasonOf(error)}.${advice}`);
  return missing ? NOT_FOUND : NOT_RUNNABLE;
}

/** A program that goes around the proxy reaches the real server, while its user believes that a rule has answered. */
function reportSilence(program: string, { logLevel }: Settings): void {
  if (logLevel === 'error' || logLevel === 'fatal' || logLevel === 'silent') return;
  warn(
    `The proxy saw no traffic from ${program}. If it made requests, they went straight to ` +
      'their servers. Give it the proxy in its own settings, or point it at `mumpsimus --reverse URL`.',
  );
}

/** `mumpsimus run`. Resolves with the command's status. */
export async function runCommand(settings: Settings, [program, ...args]: string[]): Promise<number> {
  if (!program) throw new UsageError('Name a command to run, as in: mumpsimus run -- curl https://example.com/');
  const daemon = await attachOrStart(settings, 'run');
  let temporary: string | undefined;
  try {
    const before = await probe(daemon, 'failures');
    const failures = before?.failures?.join('\n');
    if (failures)
      throw new UserError(`${program} was not started, because a site file or an override does not load:\n${failures}`);
    if (daemon.close) temporary = fs.mkdtempSync(path.join(os.tmpdir(), 'mumpsimus-run-'));
    const folder = temporary ?? lastingFolder(settings.home, daemon);
    const env = withChanges(process.env, proxyVariables(process.env, daemon, folder));
    let status: number;
    try {
      // On Windows, npm and its like are .cmd files, which Node alone does not start.
      status = await waitFor(spawn(program, args, { env, stdio: 'inherit' }));
    } catch (error) {
      return reportUnstarted(program, error);
    }
    if (before && before.connections === (await probe(daemon))?.connections) reportSilence(program, settings);
    return status;
  } finally {
    await daemon.close?.();
    if (temporary) fs.rmSync(temporary, { recursive: true, force: true });
  }
}
