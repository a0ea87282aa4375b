import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';

/** Gives the run a temporary folder of its own, so that what a killed program leaves there is removed at the end. */
export default function setup() {
  const dir = fs.realpathSync(fs.mkdtempSync(path.join(os.tmpdir(), 'mumpsimus-run-')));
  // Started by root, a web server reads its files as another user.
  fs.chmodSync(dir, 0o711);
  process.env[process.platform === 'win32' ? 'TEMP' : 'TMPDIR'] = dir;
  // No test depends on this machine's extra roots, and Node would parse all roots at each start.
  delete process.env.NODE_EXTRA_CA_CERTS;
  return () => fs.rmSync(dir, { recursive: true, force: true, maxRetries: 10 });
}
