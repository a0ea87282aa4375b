// Certificates for origins and clients, from the real openssl.
import fs from 'node:fs';
import path from 'node:path';
import { tempDir, tempFile } from '../support/origins.ts';
import { CA_EXTENSIONS, EC, openssl } from './openssl.ts';

export const LOCALHOST = 'subjectAltName=DNS:localhost';

/** Self-signed without an issuer. */
export function issue(name, { issuer = undefined, key = EC, extensions = [LOCALHOST], digest = 'sha256' } = {}) {
  const dir = tempDir();
  const certFile = path.join(dir, 'cert.pem');
  const keyFile = path.join(dir, 'key.pem');
  const config = tempFile(
    'openssl.cnf',
    `[dn]\n[req]\ndistinguished_name=dn\nx509_extensions=ext\n[ext]\n${extensions.join('\n')}\n`,
  );
  const signer = issuer ? ['-CA', issuer.certFile, '-CAkey', issuer.keyFile] : [];
  const output = ['-nodes', '-days', '2', '-keyout', keyFile, '-out', certFile];
  openssl(['req', '-x509', '-config', config, `-${digest}`, ...key, '-subj', `/CN=${name}`, ...signer, ...output]);
  return { certFile, keyFile, cert: fs.readFileSync(certFile, 'utf8'), key: fs.readFileSync(keyFile, 'utf8') };
}

export const issueCa = (name, issuer?, extensions = []) =>
  issue(name, { issuer, extensions: [...CA_EXTENSIONS, ...extensions] });
