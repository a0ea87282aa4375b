import { createPrivateKey, type KeyObject, X509Certificate } from 'node:crypto';
import { asError, codeOf, UserError } from '../text/errors.ts';
import { decodeTextFile, readSavedFile } from '../text/saved-text.ts';
import type { CaPair } from './authority.ts';
import { isVersion1 } from './certificates.ts';
import { type Chain, certificatesIn, chainFrom, commonNameOf, isRoot, pemBlocks } from './pem.ts';

export interface CaFiles {
  cert: string;
  key: string;
}

/** A CA that cannot be used. */
export class CaError extends UserError {
  readonly problem: string;
  readonly fix: string;

  constructor(problem: string, fix: string) {
    super(`${problem}. ${fix}`);
    this.problem = problem;
    this.fix = fix;
  }
}

const RENEW = '`mumpsimus ca renew`, which keeps the old files as a backup, and trust the new CA.';
const RESTORE = `Restore it, or run ${RENEW}`;
const REPLACE = `Put another CA there, or run ${RENEW}`;
const BROWSER_CURVES = ['prime256v1', 'secp384r1', 'secp521r1'];

/** Reads a CA however its files were saved, and checks that clients can accept what it signs. */
export function readCaPair(files: CaFiles): CaPair {
  const certificates = readCertificates(files.cert);
  const key = readKey(files.key);
  const own = certificates.find((certificate) => certificate.checkPrivateKey(key));
  if (!own) {
    const problem = `The CA's key ${files.key} does not match the certificate ${files.cert}`;
    throw new CaError(problem, `Restore the pair, or run ${RENEW}`);
  }
  if (!own.ca && !(isRoot(own) && isVersion1(own))) {
    const problem = `${files.cert} is not a CA certificate: it lacks CA:TRUE, or its key usage lacks keyCertSign`;
    throw new CaError(problem, REPLACE);
  }
  checkStrength(key, files.key);
  const chain = chainFrom(own, certificates);
  for (const certificate of chain) checkValidity(certificate, files.cert);
  return { cert: chain.join(''), key: key.export({ type: 'pkcs8', format: 'pem' }) as string };
}

function readBytes(file: string, what: string): Buffer {
  try {
    return readSavedFile(file);
  } catch (error) {
    const subject = `The CA's ${what} ${file}`;
    if (codeOf(error) === 'ENOENT') throw new CaError(`${subject} is missing`, RESTORE);
    const fix = codeOf(error) === 'EACCES' ? 'Make it yours with chown, or choose another home with --home.' : RESTORE;
    throw new CaError(`${subject} cannot be read (${codeOf(error) ?? asError(error).message})`, fix);
  }
}

/** A SEQUENCE with a long length, or one that starts with a version: no text begins so. */
function isDer(bytes: Buffer): boolean {
  return bytes[0] === 0x30 && ((bytes[1] ?? 0) > 0x80 || bytes[2] === 0x02);
}

function readCertificates(file: string): Chain {
  const bytes = readBytes(file, 'certificate');
  try {
    return isDer(bytes) ? [new X509Certificate(bytes)] : certificatesIn(decodeTextFile(bytes));
  } catch {
    throw new CaError(`The CA's certificate ${file} is damaged: it holds no readable certificate`, RESTORE);
  }
}

function readKey(file: string): KeyObject {
  const bytes = readBytes(file, 'key');
  const [pem = ''] = isDer(bytes) ? [] : pemBlocks(decodeTextFile(bytes), 'PRIVATE KEY');
  if (/ENCRYPTED(?: PRIVATE KEY|\n)/.test(pem)) {
    const fix = 'Put a copy without one in its place: `openssl pkey -in ca.key -out plain.key` makes it.';
    throw new CaError(`The CA's key ${file} is protected by a passphrase`, fix);
  }
  const derForms = (['pkcs8', 'pkcs1', 'sec1'] as const).map((type) => ({ key: bytes, format: 'der' as const, type }));
  for (const form of pem ? [pem] : derForms) {
    try {
      return createPrivateKey(form);
    } catch {
      // The next form may fit.
    }
  }
  throw new CaError(`The CA's key ${file} is damaged: it holds no readable private key`, RESTORE);
}

function checkStrength(key: KeyObject, file: string): void {
  const { modulusLength = 0, namedCurve = '' } = key.asymmetricKeyDetails ?? {};
  if (key.asymmetricKeyType === 'rsa' ? modulusLength >= 2048 : BROWSER_CURVES.includes(namedCurve)) return;
  const kind = `${key.asymmetricKeyType} ${modulusLength || namedCurve}`.trim();
  const needed = 'RSA of 2048 bits or more, or EC on P-256, P-384 or P-521';
  throw new CaError(`The CA's key ${file} is of a kind that clients refuse (${kind}): they need ${needed}`, REPLACE);
}

function checkValidity(certificate: X509Certificate, file: string): void {
  const [from, to] = [new Date(certificate.validFrom), new Date(certificate.validTo)];
  const subject = `The CA "${commonNameOf(certificate)}" in ${file}`;
  if (to.getTime() < Date.now()) {
    throw new CaError(`${subject} expired on ${to.toISOString().slice(0, 10)}`, `Run ${RENEW}`);
  }
  if (from.getTime() > Date.now()) {
    const fix = `Set this machine's clock right, or run ${RENEW}`;
    throw new CaError(`${subject} is not valid before ${from.toISOString()}`, fix);
  }
}
