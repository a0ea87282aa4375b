import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { expect, onTestFinished, test } from 'vitest';
import { get, send } from '../support/clients.ts';
import { BIN } from '../support/daemon.ts';
import { needs } from '../support/needs.ts';
import { tempDir, tempFile } from '../support/origins.ts';

const [CTRL_C, CTRL_Q, CTRL_S] = ['\x03', '\x11', '\x13'];
const IN_A_PTY = 'import os, pty, sys; sys.exit(os.waitstatus_to_exitcode(pty.spawn(sys.argv[1:])))';

/** Runs `mumpsimus ARGS` in a real pseudo-terminal. */
function terminal(...args) {
  const words = [process.execPath, BIN, '--home', tempDir(), '--port', '0', '--no-logger', ...args];
  const child = spawn(needs('python3'), ['-c', IN_A_PTY, ...words], {
    env: { PATH: process.env.PATH, TERM: 'xterm-256color' },
  });
  const exited = once(child, 'close').then(([code]) => code);
  onTestFinished(() => void child.kill());
  let screen = '';
  child.stdout.on('data', (chunk) => {
    screen += chunk;
  });
  const shows = async (pattern) => {
    await expect.poll(() => screen).toMatch(pattern);
    return pattern.exec(screen);
  };
  return { exited, shows, press: (key) => child.stdin.write(key) };
}

test('a terminal that Ctrl-S has paused holds up no traffic, and Ctrl-C stops the daemon', async () => {
  const site = "export default (req, res) => { console.log('x'.repeat(20000)); res.end('served'); };";
  const { exited, shows, press } = terminal('--use', tempFile('a.js', site));
  const [, port] = await shows(/--proxy \S+:(\d+) /);
  press(CTRL_S);
  for (let round = 1; round <= 10; round++) await send({ port }, get(80, `/${round}`)).until(/served/);
  press(CTRL_Q);
  await shows(/\[32m200.\[0m GET \S+\/10 /);
  press(CTRL_C);
  expect(await exited).toBe(0);
});

test('under `run`, one Ctrl-C reaches the command once', async () => {
  // SIGTERM goes to `run` after the SIGINT, so a second SIGINT from `run` would come before it does.
  const script = `let count = 0;
    process.on('SIGINT', () => ++count === 1 && process.kill(process.ppid, 'SIGTERM'));
    process.on('SIGTERM', () => process.exit(10 + count));
    console.log('ready');
    process.stdin.resume();`;
  const { exited, shows, press } = terminal('run', '--', process.execPath, '-e', script);
  await shows(/ready/);
  press(CTRL_C);
  expect(await exited).toBe(11);
});
