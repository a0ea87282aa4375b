// The files that options name. The engine takes their content, and knows nothing of the disk.

import { X509Certificate } from 'node:crypto';
import fs from 'node:fs';
import { UsageError, UserError } from '../../text/errors.ts';
import { printable } from '../../text/printable.ts';
import { reasonOf } from '../../text/reason.ts';
import { decodeTextFile } from '../../text/saved-text.ts';
import { PassphraseError, readClientIdentity } from '../../tls/client-identity.ts';
import { pemBlocks } from '../../tls/pem.ts';
import type { ClientCert, ProxyOptions } from '../../transport/options.ts';
import { ask } from '../ask.ts';
import type { Settings } from '../options/settings.ts';

const PASSPHRASE_VARIABLE = 'MUMPSIMUS_CLIENT_CERT_PASSPHRASE';
const MAX_QUESTIONS = 3;

/** Windows exports certificates as DER unless it is told otherwise. */
function readCertificates(file: string): string {
  const bytes = readOptionFile('--upstream-ca', file);
  try {
    return pemBlocks(decodeTextFile(bytes), 'CERTIFICATE').join('') || new X509Certificate(bytes).toString();
  } catch {
    throw new UsageError(`--upstream-ca needs certificates in PEM or DER form, and ${file} holds none.`);
  }
}

/** PKCS#12 is binary, and begins as all DER does. */
function identityIn(bytes: Buffer, passphrase: string): ClientCert {
  const pem = decodeTextFile(bytes);
  if (pem.includes('-----BEGIN ') || bytes[0] !== 0x30) return { pem, passphrase };
  try {
    return { pem: new X509Certificate(bytes).toString() };
  } catch {
    return { pfx: bytes, passphrase };
  }
}

/** Tries no passphrase, then the variable's, and then asks at the terminal. */
async function readIdentity(file: string): Promise<ClientCert> {
  const bytes = readOptionFile('--client-cert', file);
  const known = ['', process.env[PASSPHRASE_VARIABLE] ?? ''];
  let failure = '';
  for (let tried = 0; tried < known.length + MAX_QUESTIONS; tried++) {
    const question = `${tried > known.length ? 'That did not open it. ' : ''}Passphrase for ${printable(file)}: `;
    const passphrase = known[tried] ?? (await ask(question, { hidden: true }));
    if (passphrase === undefined) break;
    try {
      const identity = identityIn(bytes, passphrase);
      readClientIdentity(`--client-cert: ${file}`, identity);
      return identity;
    } catch (error) {
      if (!(error instanceof PassphraseError)) throw error;
      failure = error.message;
    }
  }
  throw new UsageError(`${failure} Put it in ${PASSPHRASE_VARIABLE}, or type it at a terminal.`);
}

export async function proxyOptions(settings: Settings): Promise<ProxyOptions> {
  // By file, so that a passphrase is asked for once.
  const identities = new Map<string, ClientCert>();
  const clientCert: Record<string, ClientCert> = {};
  for (const [host, file] of Object.entries(settings.clientCert ?? {})) {
    const identity = identities.get(file) ?? (await readIdentity(file));
    identities.set(file, identity);
    clientCert[host] = identity;
  }
  return { ...settings, upstreamCa: settings.upstreamCa?.map(readCertificates), clientCert };
}

/** The bytes of a file that an option names. */
function readOptionFile(flag: string, file: string): Buffer {
  try {
    return fs.readFileSync(file);
  } catch (error) {
    throw new UserError(`Cannot read ${file}, which ${flag} names: ${reasonOf(error)}.`);
  }
}
