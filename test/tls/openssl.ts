// CAs made by the real openssl, as a user would bring them.

import { execFileSync, spawnSync } from 'node:child_process';
import { X509Certificate } from 'node:crypto';
import { once } from 'node:events';
import fs from 'node:fs';
import net from 'node:net';
import path from 'node:path';
import tls from 'node:tls';
import { needs } from '../support/needs.ts';
import { serve, tempDir, tempFile } from '../support/origins.ts';

export const EC = ['-newkey', 'ec', '-pkeyopt', 'ec_paramgen_curve:P-256'];
export const RSA = ['-newkey', 'rsa:2048'];
export const CA_EXTENSIONS = ['basicConstraints=critical,CA:TRUE', 'keyUsage=critical,keyCertSign'];

export const openssl = (args, input?) => execFileSync(needs('openssl'), args, { input, stdio: 'pipe' });

export function opensslCa({
  key = EC,
  subject = '/O=Acme/CN=Acme CA',
  extensions = [...CA_EXTENSIONS, 'subjectKeyIdentifier=hash'],
  mask = 'utf8only',
  issuer = undefined,
} = {}) {
  const dir = tempDir();
  const [certFile, keyFile] = [path.join(dir, 'ca.crt'), path.join(dir, 'ca.key')];
  const section = extensions.length > 0 ? `x509_extensions=ext\n[ext]\n${extensions.join('\n')}\n` : '';
  const config = tempFile('openssl.cnf', `[dn]\n[req]\ndistinguished_name=dn\nstring_mask=${mask}\n${section}`);
  const signer = issuer ? ['-CA', issuer.certFile, '-CAkey', issuer.keyFile] : [];
  const naming = ['-utf8', '-multivalue-rdn', '-subj', subject];
  const output = ['-nodes', '-days', '400', '-keyout', keyFile, '-out', certFile];
  openssl(['req', '-x509', '-config', config, ...key, ...naming, ...signer, ...output]);
  return { dir, certFile, keyFile, cert: fs.readFileSync(certFile, 'utf8'), key: fs.readFileSync(keyFile, 'utf8') };
}

/** An HTTPS server that presents the authority's leaf for one host, and answers `hello`. */
export function serveAs(authority, host, address = '127.0.0.1') {
  const accept = (plain) => {
    const socket = new tls.TLSSocket(plain, { isServer: true, secureContext: authority.contextFor(host) });
    socket.on('error', () => {});
    socket.once('data', () => socket.end('HTTP/1.1 200 OK\r\nConnection: close\r\nContent-Length: 5\r\n\r\nhello'));
  };
  return serve(net.createServer(accept), address);
}

/** The leaf that Node gets, and accepts, for a host. */
export async function handshake(authority, host, ca = authority.cert) {
  const socket = net.connect(await serveAs(authority, host), '127.0.0.1');
  const client = tls.connect({ socket, host, ca, checkServerIdentity: () => undefined });
  await once(client, 'secureConnect');
  const leaf = new X509Certificate(client.getPeerCertificate().raw);
  client.destroy();
  return leaf;
}

/** What `openssl verify` says: `OK`, or the reason. */
export function verify(leaf, ca, ...flags) {
  const args = ['verify', '-purpose', 'sslserver', '-auth_level', '2', '-CAfile', tempFile('ca.crt', ca), ...flags];
  const { stdout, stderr } = spawnSync(needs('openssl'), args, { input: String(leaf), encoding: 'utf8' });
  return stdout.replace('stdin: ', '').trim() || stderr;
}
