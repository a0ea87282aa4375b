import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { expect, onTestFinished } from 'vitest';
import { BIN } from './daemon.ts';
import { needs } from './needs.ts';
import { tempDir } from './origins.ts';

const IN_A_PTY = 'import os, pty, sys; sys.exit(os.waitstatus_to_exitcode(pty.spawn(sys.argv[1:])))';

/** Runs `mumpsimus ARGS` in a real pseudo-terminal, with a HOME of its own. */
export function inTerminal(args, { cwd = tempDir(), env = {}, shell = 'exec "$@"' } = {}) {
  const command = ['sh', '-c', shell, 'sh', process.execPath, BIN];
  const child = spawn(needs('python3'), ['-c', IN_A_PTY, ...command, ...args.map(String)], {
    cwd,
    env: { PATH: process.env.PATH, TERM: 'xterm-256color', HOME: tempDir(), ...env },
    // Mumpsimus inherits the fourth pipe, so `close` waits for it too, and it cannot write in a folder being removed.
    stdio: ['pipe', 'pipe', 'pipe', 'pipe'],
  });
  const exited = once(child, 'close').then(([code]) => code);
  onTestFinished(async () => {
    child.kill();
    await exited;
  });
  let screen = '';
  child.stdout.on('data', (chunk) => {
    screen += chunk;
  });
  const shows = async (pattern) => {
    await expect.poll(() => screen).toMatch(pattern);
    return pattern.exec(screen);
  };
  return { exited, shows, screen: () => screen, press: (key) => child.stdin.write(key) };
}
