import { execFileSync } from 'node:child_process';
import fs from 'node:fs';
import path from 'node:path';
import { chromium } from 'playwright-core';
import { onTestFinished } from 'vitest';
import { tempDir, tempFile } from './origins.ts';

export function chromiumPath() {
  const folders = process.env.PATH.split(path.delimiter);
  const candidates = ['chromium', 'chromium-browser', 'google-chrome'].flatMap((name) =>
    folders.map((folder) => path.join(folder, name)),
  );
  const found = process.env.CHROMIUM ?? candidates.find((file) => fs.existsSync(file));
  if (!found) throw new Error('These tests need Chromium: install it, or give its path in CHROMIUM');
  return found;
}

/**
 * A page in real Chromium. With a proxy, `localhost` and its subdomains go through it, and Chromium trusts the
 * proxy's CA the way a user's would: from the NSS database in its HOME. Certificate errors are not ignored.
 */
export async function openPage(proxy?, contextOptions = {}) {
  const home = tempDir();
  // Whatever Chromium asks of other hosts on its own account fails here, and never reaches the proxy.
  const args = ['--disable-quic', '--host-resolver-rules=MAP *localhost 127.0.0.1,MAP * ~NOTFOUND,EXCLUDE 127.0.0.1'];
  if (proxy) {
    const database = path.join(home, '.pki/nssdb');
    fs.mkdirSync(database, { recursive: true });
    const certutil = (...rest) => execFileSync('certutil', ['-d', `sql:${database}`, ...rest]);
    certutil('-N', '--empty-password');
    certutil('-A', '-n', 'proxy', '-t', 'C,,', '-i', tempFile('ca.crt', proxy.ca));
    const bypass = '*;<-loopback>';
    args.push(`--proxy-server=127.0.0.1:${proxy.port}`, `--proxy-bypass-list=${bypass}`);
  }
  const browser = await chromium.launch({ executablePath: chromiumPath(), args, env: { ...process.env, HOME: home } });
  onTestFinished(() => browser.close());
  return (await browser.newContext(contextOptions)).newPage();
}
