import { expect, test } from 'vitest';
import { mumpsimus } from '../support/daemon.ts';
import { tempFile } from '../support/origins.ts';

function onNode(version) {
  const pretend = tempFile('version.cjs', `Object.defineProperty(process.versions, 'node', { value: '${version}' });`);
  return mumpsimus(['--version'], { env: { NODE_OPTIONS: `--require ${pretend}` } });
}

test.each(['18.20.4', '20.18.3', '21.7.3', '22.11.0'])('Node %s is refused at the start', async (version) => {
  const stderr = `mumpsimus: This is Node ${version}. Install Node 22.12 or later, or 20.19 or a later 20.x.\n`;
  expect(await onNode(version)).toMatchObject({ code: 1, stdout: '', stderr });
});

test.each(['20.19.0', '22.12.0', '23.0.0'])('Node %s is accepted', async (version) => {
  expect(await onNode(version)).toMatchObject({ code: 0, stderr: '' });
});
