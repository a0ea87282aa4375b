import { expect, test } from 'vitest';
import { get, send } from '../support/clients.ts';
import { tempDir, tempFile } from '../support/origins.ts';
import { inTerminal } from '../support/terminal.ts';

const [CTRL_C, CTRL_Q, CTRL_S] = ['\x03', '\x11', '\x13'];
const terminal = (...args) => inTerminal(['--home', tempDir(), '--port', 0, '--no-logger', ...args]);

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
