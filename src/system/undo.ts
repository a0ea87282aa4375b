// The way back is a script of the system's own commands, which is written before anything is changed. It needs neither
// Node nor this package, so it works after an uninstall. `off` runs it, a guard runs it when the daemon ends in any
// other way, and after a power cut the next login does.

import { spawn } from 'node:child_process';
import { once } from 'node:events';
import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import type { Writable } from 'node:stream';
import { posixWord, windowsWord } from '../formats/shell.ts';
import { createAtomic, writeAtomic } from '../home/atomic.ts';
import { type Command, run } from '../home/processes.ts';
import { asError, UserError } from '../text/errors.ts';
import type { Desktop, Guarded, Setting, Step } from './desktop.ts';

interface Shell {
  script: string;
  lineEnd: string;
  head: string[];
  word(text: string): string;
  /** Lines that run `body` if `command` prints `text`. */
  when(command: string, text: string, body: string[]): string[];
  /** The last line: it deletes the script and the file that would run it at login. */
  finish(atLogin: string): string;
  start: Command;
  /** Starts the script once stdin has ended. */
  guard: Command;
}

const PURPOSE = 'Puts back the proxy settings that mumpsimus on has changed, and then deletes itself.';
/** The guard gives this to the script. A late guard of an earlier `on` has another, and must not undo this one. */
const TURN = process.pid;

const SH: Shell = {
  script: 'off.sh',
  lineEnd: '\n',
  head: [`# ${PURPOSE}`, `if [ -n "$1" ] && [ "$1" != ${TURN} ]; then exit; fi`],
  word: posixWord,
  when: (command, text, body) => [`if ${command} | grep -qF ${posixWord(text)}; then`, ...body, 'fi'],
  finish: (atLogin) => `rm -f ${atLogin} "$0"`,
  start: ['/bin/sh', 'off.sh'],
  // A logout, or the end of a terminal's session, signals the guard together with the daemon.
  guard: ['/bin/sh', '-c', `trap '' HUP INT TERM; read -r _; exec /bin/sh off.sh ${TURN}`],
};

const CMD: Shell = {
  script: 'off.cmd',
  lineEnd: '\r\n',
  head: [
    '@echo off',
    `rem ${PURPOSE}`,
    `if not "%1"=="" if not "%1"=="${TURN}" exit 0`,
    // Git for Windows puts another `find` on PATH.
    'set "PATH=%SystemRoot%\\System32;%SystemRoot%\\System32\\WindowsPowerShell\\v1.0"',
    'set PSModulePath=',
    'chcp 65001 >nul',
  ],
  word: (text) => windowsWord(text).replaceAll('%', '%%'),
  when: (command, text, body) => [`${command} 2>nul | find "${text}" >nul`, 'if not errorlevel 1 (', ...body, ')'],
  finish: (atLogin) => `del ${atLogin} "%~f0" & exit 0`,
  start: ['cmd.exe', '/d', '/c', '.\\off.cmd'],
  guard: ['cmd.exe', '/d', '/c', `set /p _= & .\\off.cmd ${TURN}`],
};

const shell = (): Shell => (process.platform === 'win32' ? CMD : SH);

/** A proxy setting belongs to the user and not to a home, so this folder is the same for every home and shell. */
export function stateFolder(): string {
  return path.join(os.homedir(), '.config/mumpsimus');
}

export function undoScript(): string {
  return path.join(stateFolder(), shell().script);
}

function linesOf(step: Step): string[] {
  const { word, when } = shell();
  if (Array.isArray(step)) return [step.map(word).join(' ')];
  const body = step.steps.flatMap(linesOf).map((line) => `  ${line}`);
  return when(step.when.map(word).join(' '), step.shows, body);
}

export function writeUndo({ announce, atLogin }: Desktop, settings: Setting[]): void {
  const { head, word, finish, lineEnd } = shell();
  const login = atLogin(undoScript());
  const undoing = settings.map(({ undo }) => undo);
  // Where a setting could not be put back, as while the session ends, the script stays for the next login.
  const checks = undoing.map((undo): Guarded => ({ ...undo, steps: [['exit', '1']] }));
  const steps = [...undoing, ...(announce ? [announce] : []), ...checks];
  const text = [...head, ...steps.flatMap(linesOf), finish(word(login.file)), ''].join(lineEnd);
  if (!createAtomic(undoScript(), text, 0o600)) throw new UserError('Another `mumpsimus on` is at work.');
  fs.mkdirSync(path.dirname(login.file), { recursive: true });
  writeAtomic(login.file, login.text, 0o644);
}

/** Resolves with whether there was a script to run. */
export async function runUndo(): Promise<boolean> {
  if (!fs.existsSync(undoScript())) return false;
  await run(shell().start, { cwd: stateFolder() }).catch((error) => {
    // The guard may have run it meanwhile.
    if (!fs.existsSync(undoScript())) return;
    throw new UserError(
      `The proxy settings were not put back. ${asError(error).message} To try again, run ${undoScript()}`,
    );
  });
  return true;
}

/** Starts the guard. It runs the script when the last process that holds the returned pipe has ended. */
export async function startGuard(): Promise<Writable> {
  const [program, ...args] = shell().guard;
  const guard = spawn(program, args, {
    cwd: stateFolder(),
    detached: true,
    windowsHide: true,
    stdio: ['pipe', 'ignore', 'ignore'],
  });
  await once(guard, 'spawn');
  return guard.stdin;
}
