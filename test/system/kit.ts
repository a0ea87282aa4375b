// Starts Mumpsimus on the system under test. That is this one, or Windows under Wine when WINDOWS_NODE names a
// node.exe. Origins and the browser always run on this one.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import fs from 'node:fs';
import path from 'node:path';
import { expect, onTestFinished } from 'vitest';
import { BIN } from '../support/daemon.ts';
import { needs } from '../support/needs.ts';
import { identity, tempDir, tempFile } from '../support/origins.ts';

const { WINDOWS_NODE } = process.env;
export const underWine = Boolean(WINDOWS_NODE);
export const onWindows = underWine || process.platform === 'win32';

/** A path as the system under test spells it. */
export const there = (file) => (WINDOWS_NODE ? `Z:${file.replaceAll('/', '\\')}` : file);
export const NODE = there(WINDOWS_NODE ?? process.execPath);
export const MUMPSIMUS = there(BIN);

/** Runs Node. Its output goes to a file, since under Wine it cannot write to a Unix pipe. */
export function node(...args) {
  const log = tempFile('output', '');
  const file = fs.openSync(log, 'a');
  const [program, ...before] = WINDOWS_NODE ? [needs('wine'), WINDOWS_NODE] : [process.execPath];
  const env = Object.fromEntries(Object.entries(process.env).filter(([name]) => !/_proxy$|^MUMPSIMUS_/i.test(name)));
  const child = spawn(program, [...before, ...args.map(String)], { env, stdio: ['ignore', file, file] });
  fs.closeSync(file);
  const output = () => fs.readFileSync(log, 'utf8').replaceAll('\r', '');
  const ended = once(child, 'exit').then(([code]) => ({ code, output: output() }));
  onTestFinished(async () => {
    child.kill('SIGKILL');
    await ended;
  });
  return { output, ended };
}

/** A home with these site files, and the flags that start a daemon in it. */
export function homeWith(sites) {
  const home = path.join(tempDir(), onWindows ? 'my home (1)' : 'Zoë’s home (1)');
  const write = (name, text) => fs.writeFileSync(path.join(home, 'sites', name), text);
  fs.mkdirSync(path.join(home, 'sites'), { recursive: true });
  for (const [name, text] of Object.entries(sites)) write(name, text);
  const trust = ['--upstream-ca', there(tempFile('origin.crt', identity.cert))];
  /** What the daemon says of itself, once it runs. */
  const note = async () => {
    const folder = path.join(home, 'running');
    const notes = () => fs.readdirSync(folder).filter((name) => name.endsWith('.json'));
    await expect.poll(notes).toHaveLength(1);
    return JSON.parse(fs.readFileSync(path.join(folder, notes()[0]), 'utf8'));
  };
  return { home, write, note, flags: ['--home', there(home), '--port', 0, '--logger-port', 0, ...trust] };
}

export async function startDaemon(sites = {}) {
  const { flags, note, ...rest } = homeWith(sites);
  const { output } = node(MUMPSIMUS, ...flags);
  await expect.poll(output).toMatch(/curl.*\n/);
  return { ...(await note()), ...rest, output };
}
