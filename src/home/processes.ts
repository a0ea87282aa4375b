// The other processes and programs of this machine.
import { execFile } from 'node:child_process';
import { codeOf, UserError } from '../text/errors.ts';
import { reasonOf } from '../text/reason.ts';

export type Command = [program: string, ...args: string[]];

export function isAlive(pid: number): boolean {
  try {
    return pid > 0 && process.kill(pid, 0);
  } catch (error) {
    return codeOf(error) === 'EPERM';
  }
}

/**
 * Resolves with a command's output, and with `mayFail` also with that of one that fails. There is no deadline by
 * default, because the system may ask the user for a password.
 */
export function run([program, ...args]: Command, { cwd = '', timeout = 0, mayFail = false } = {}): Promise<string> {
  // Windows PowerShell cannot load its own modules from the PSModulePath that PowerShell 7 passes on.
  const env = Object.fromEntries(Object.entries(process.env).filter(([name]) => !/^PSModulePath$/i.test(name)));
  const options = { cwd: cwd || undefined, timeout, maxBuffer: 16 * 1024 * 1024, windowsHide: true, env };
  return new Promise((resolve, reject) => {
    execFile(program, args, options, (error, stdout, stderr) => {
      if (!error || mayFail) return resolve(stdout);
      const cause = error.code === 'ENOENT' ? 'it is not installed' : (stderr || stdout).trim() || reasonOf(error);
      reject(new UserError(`${program} failed: ${cause.replace(/\.$/, '')}.`));
    }).stdin?.end();
  });
}

export type RunProgram = typeof outputOf;

/** Asks a program that needs no user. Undefined when it is missing or fails. */
export function outputOf(program: string, args: string[], { mayFail = false } = {}): Promise<string | undefined> {
  return run([program, ...args], { timeout: 10_000, mayFail }).catch(() => undefined);
}
