import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import spawn from 'cross-spawn';
import { codeOf, UsageError } from '../../text/errors.ts';
import { printable } from '../../text/printable.ts';
import { reasonOf } from '../../text/reason.ts';
import { waitFor } from '../child.ts';
import { attachOrStart } from '../daemon/attach.ts';
import type { Settings } from '../options/settings.ts';
import { proxiedEnvironment } from './run/environment.ts';

/** The statuses that shells and `env` give. */
const [NOT_RUNNABLE, NOT_FOUND] = [126, 127];

async function execute(program: string, args: string[], env: NodeJS.ProcessEnv): Promise<number> {
  try {
    // On Windows, npm and its like are .cmd files, which Node alone does not start.
    return await waitFor(spawn(program, args, { env, stdio: 'inherit' }));
  } catch (error) {
    const missing = codeOf(error) === 'ENOENT';
    const advice = missing && /\s/.test(program) ? " For a shell's command line: mumpsimus run -- sh -c 'LINE'" : '';
    console.error(
      `mumpsimus: Cannot run ${printable(program)}: ${missing ? 'command not found' : reasonOf(error)}.${advice}`,
    );
    return missing ? NOT_FOUND : NOT_RUNNABLE;
  }
}

/** `mumpsimus run`. Resolves with the command's status. */
export async function runCommand(settings: Settings, [program, ...args]: string[]): Promise<number> {
  if (!program) throw new UsageError('Name a command to run, as in: mumpsimus run -- curl https://example.com/');
  const { daemon, release } = await attachOrStart(settings, 'run');
  let folder: string | undefined;
  try {
    folder = fs.mkdtempSync(path.join(os.tmpdir(), 'mumpsimus-run-'));
    return await execute(program, args, proxiedEnvironment(process.env, daemon, folder));
  } finally {
    await release();
    if (folder) fs.rmSync(folder, { recursive: true, force: true });
  }
}
