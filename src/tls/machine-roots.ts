// The roots that this machine's browser trusts, and Node does not know of: a company's, or those of mkcert.

import { X509Certificate } from 'node:crypto';
import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import tls from 'node:tls';
import { outputOf, type RunProgram } from '../home/processes.ts';
import { isRoot, pemBlocks } from './pem.ts';
import { rootsIn, systemRoots } from './roots.ts';

const SECURITY = '/usr/bin/security';

/** The user's view of a store takes in the machine's, and what group policy adds. */
const LIST_WINDOWS_ROOTS = `
$refused = @(Get-ChildItem Cert:\\CurrentUser\\Disallowed | ForEach-Object Thumbprint);
Get-ChildItem Cert:\\CurrentUser\\Root | Where-Object { $refused -notcontains $_.Thumbprint } | ForEach-Object {
'-----BEGIN CERTIFICATE-----'; [Convert]::ToBase64String($_.RawData, 'InsertLineBreaks'); '-----END CERTIFICATE-----' }`;

function isCa(pem: string): boolean {
  try {
    const certificate = new X509Certificate(pem);
    return certificate.ca || isRoot(certificate);
  } catch {
    return false;
  }
}

/** A keychain also holds certificates that are not trusted, so macOS is asked about each. */
export async function keychainRoots(run: RunProgram): Promise<string[]> {
  const listed = pemBlocks((await run(SECURITY, ['find-certificate', '-a', '-p'])) ?? '', 'CERTIFICATE');
  const folder = await fs.promises.mkdtemp(path.join(os.tmpdir(), 'mumpsimus-roots-'));
  try {
    const verdicts = [...new Set(listed)].filter(isCa).map(async (pem, index) => {
      const file = path.join(folder, `${index}.pem`);
      await fs.promises.writeFile(file, pem);
      return (await run(SECURITY, ['verify-cert', '-p', 'ssl', '-l', '-L', '-c', file])) === undefined ? [] : [pem];
    });
    return (await Promise.all(verdicts)).flat();
  } finally {
    await fs.promises.rm(folder, { recursive: true, force: true });
  }
}

export async function windowsRoots(run: RunProgram): Promise<string[]> {
  const system = process.env.SystemRoot ?? 'C:\\Windows';
  const powershell = path.win32.join(system, 'System32/WindowsPowerShell/v1.0/powershell.exe');
  const output = await run(powershell, [
    '-NoProfile',
    '-NonInteractive',
    '-Command',
    LIST_WINDOWS_ROOTS.replaceAll('\n', ' '),
  ]);
  return pemBlocks(output ?? '', 'CERTIFICATE');
}

/** Chrome uses the first of these folders where it exists, and recent versions otherwise make the second. */
export function chromeStore(): string {
  const older = path.join(os.homedir(), '.pki/nssdb');
  const newer = path.join(process.env.XDG_DATA_HOME || path.join(os.homedir(), '.local/share'), 'pki/nssdb');
  return [older, newer].find((folder) => fs.existsSync(folder)) ?? older;
}

/**
 * Chrome on Linux keeps the roots that its user adds in a store of its own. `C` marks a CA for servers, and `P` a
 * server's own certificate, such as that of `dotnet dev-certs`, which must not come to vouch for others.
 */
export async function chromeRoots(run: RunProgram = outputOf): Promise<string[]> {
  const folder = chromeStore();
  if (!fs.existsSync(path.join(folder, 'cert9.db'))) return [];
  const list = ['-L', '-d', `sql:${folder}`];
  const rows = ((await run('certutil', list)) ?? '').matchAll(/^(.*\S) +(\w*[CP]\w*),\w*,\w* *$/gm);
  const found = Array.from(rows, async ([, name = '', flags = '']) => {
    const blocks = pemBlocks((await run('certutil', [...list, '-a', '-n', name])) ?? '', 'CERTIFICATE');
    return flags.includes('C') ? blocks : blocks.filter((pem) => !new X509Certificate(pem).ca);
  });
  return (await Promise.all(found)).flat();
}

async function storeRoots(): Promise<string[]> {
  // From version 22.15 on Node reads the system's store too, though only once in a process.
  const { getCACertificates } = tls as { getCACertificates?: (type: 'system') => string[] };
  const known = pemBlocks(getCACertificates?.('system').join('\n') ?? '', 'CERTIFICATE');
  if (process.platform === 'darwin') return [...known, ...(await keychainRoots(outputOf))];
  if (process.platform === 'win32') return [...known, ...(await windowsRoots(outputOf))];
  return [...known, ...(await chromeRoots(outputOf))];
}

/** Each as PEM, and read anew on each call. A source that cannot be read adds nothing. */
export async function machineRoots(): Promise<string[]> {
  const stored = await storeRoots().catch(() => []);
  return [...new Set([...systemRoots(), ...rootsIn(process.env.SSL_CERT_FILE ?? ''), ...stored])];
}
