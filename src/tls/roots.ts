import fs from 'node:fs';
import tls from 'node:tls';
import { pemBlocks } from './pem.ts';

/** Where Debian, Fedora, openSUSE, Alpine, macOS and the BSDs keep their bundle. */
const BUNDLES = [
  '/etc/ssl/certs/ca-certificates.crt',
  '/etc/pki/ca-trust/extracted/pem/tls-ca-bundle.pem',
  '/etc/pki/tls/certs/ca-bundle.crt',
  '/etc/ssl/ca-bundle.pem',
  '/etc/ssl/cert.pem',
  '/usr/local/etc/ssl/cert.pem',
];

/** The roots that this system trusts, each as PEM: those of its bundle where one is found, and else Node's. */
export function systemRoots(): string[] {
  for (const file of BUNDLES) {
    const roots = rootsIn(file);
    if (roots.length > 0) return roots;
  }
  return tls.rootCertificates.map((root) => `${root}\n`);
}

/** The certificates in a bundle, each as PEM. None when it cannot be read. */
export function rootsIn(file: string): string[] {
  try {
    return pemBlocks(fs.readFileSync(file, 'latin1'), 'CERTIFICATE');
  } catch {
    return [];
  }
}
