import { execFileSync } from 'node:child_process';
import fs from 'node:fs';
import path from 'node:path';
import { chromium } from 'playwright-core';
import { onTestFinished } from 'vitest';
import { needs } from './needs.ts';
import { tempDir, tempFile } from './origins.ts';

export const chromiumPath = () => needs('chromium');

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
    const certutil = (...rest) => execFileSync(needs('certutil'), ['-d', `sql:${database}`, ...rest]);
    certutil('-N', '--empty-password');
    certutil('-A', '-n', 'proxy', '-t', 'C,,', '-i', tempFile('ca.crt', proxy.ca));
    const bypass = '*;<-loopback>';
    args.push(`--proxy-server=127.0.0.1:${proxy.port}`, `--proxy-bypass-list=${bypass}`);
  }
  const browser = await chromium.launch({ executablePath: chromiumPath(), args, env: { ...process.env, HOME: home } });
  onTestFinished(() => browser.close());
  return (await browser.newContext(contextOptions)).newPage();
}
