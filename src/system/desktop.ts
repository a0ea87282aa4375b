// What `on` and `off` need to know of a desktop. Each has one file, which only reads settings and names commands.

import { execFile } from 'node:child_process';
import type { Command } from '../setup/stores.ts';
import { UserError } from '../text/errors.ts';
import { reasonOf } from '../text/reason.ts';

/**
 * The system is given a PAC file and not a proxy's address. While the daemon is gone that file cannot be fetched, and
 * clients then go direct. The query tells our setting from every other.
 */
export const OUR_PAC = 'proxy.pac?mumpsimus';

export type { Command };

/** A command, or steps that are taken only while the command `when` prints the text `shows`. */
export type Step = Command | Guarded;
export interface Guarded {
  when: Command;
  shows: string;
  steps: Step[];
}

/** One place that holds a proxy setting. macOS has one for each network service. */
export interface Setting {
  /** Whether clients get our PAC file from it now. */
  inForce: boolean;
  set(url: string): Command[];
  /** Puts back what is there now, unless the user has replaced our PAC file meanwhile. */
  undo: Guarded;
}

/** The proxy that a desktop uses without us. All but `bypass` are URLs. */
export interface Parent {
  pac?: string;
  http?: string;
  https?: string;
  socks?: string;
  bypass?: string[];
}

export interface Desktop {
  name: string;
  /** Where a person gives it a PAC file by hand. */
  byHand: string;
  read(): Promise<{ parent: Parent; settings: Setting[] }>;
  /** Tells running programs of a change. They manage without, so it may fail. */
  announce?: Command;
  /** A file that has the desktop run `script` at the next login. */
  atLogin(script: string): { file: string; text: string };
}

/** Where clients look for a PAC file when they are told to find one by themselves. */
export const WPAD = 'http://wpad/wpad.dat';

/** The PAC file that was set before, unless it is ours. */
export function foreign(url = ''): string {
  return url.includes(OUR_PAC) ? '' : url;
}

/** Resolves with a command's output. It has no deadline, because the system may ask the user for a password. */
export function run([program, ...args]: Command, cwd?: string): Promise<string> {
  // Windows PowerShell fails on the module path that it would inherit from PowerShell 7.
  const env = { ...process.env, PSModulePath: undefined };
  return new Promise((resolve, reject) => {
    execFile(program, args, { env, cwd, windowsHide: true }, (error, stdout, stderr) => {
      if (!error) return resolve(stdout.trim());
      const cause = error.code === 'ENOENT' ? 'it is not installed' : (stderr || stdout).trim() || reasonOf(error);
      reject(new UserError(`${program} failed: ${cause.replace(/\.$/, '')}.`));
    }).stdin?.end();
  });
}
