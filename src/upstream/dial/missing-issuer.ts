// Some servers leave out their intermediate certificate, and browsers fetch it from the address in the certificate
// (RFC 5280, section 4.2.2.1). What is fetched is trusted for nothing: it can only link a chain to a trusted root.
import { X509Certificate } from 'node:crypto';
import * as der from '../../tls/der.ts';
import { chainFrom, isRoot, pemBlocks } from '../../tls/pem.ts';
import { type Connect, download } from './download.ts';

const MAX_SIZE = 64 * 1024;
/** In milliseconds, for one certificate, with all its addresses and redirects. */
const MAX_TIME = 5000;
const MAX_POINTERS = 3;

/** From DER, PEM or PKCS#7. Throws on anything else. */
function certificatesInDownload(bytes: Buffer): X509Certificate[] {
  const blocks = pemBlocks(bytes.toString('latin1'), 'CERTIFICATE');
  if (blocks.length > 0) return blocks.map((block) => new X509Certificate(block));
  const content = der.membersOf(der.decode(bytes))[1];
  if (!der.hasTag(content, 0)) return [new X509Certificate(bytes)];
  const list = der.membersOf(der.membersOf(content)[0]).find((field) => der.hasTag(field, 0));
  return der.membersOf(list).map((certificate) => new X509Certificate(der.encode(certificate)));
}

/** OpenSSL would take a self-signed certificate in its store for a root, and Node follows a circle of issuers for ever. */
function extendsPath(path: X509Certificate[], top: X509Certificate, issuer: X509Certificate): boolean {
  if (isRoot(issuer) || [...path, issuer].some((each) => issuer.checkIssued(each))) return false;
  return issuer.ca && top.checkIssued(issuer) && top.verify(issuer.publicKey);
}

/** The intermediate that comes next after a leaf and its known issuers, or undefined when none can be had. */
export async function fetchMissingIssuer(
  [leaf, ...issuers]: X509Certificate[],
  connect: Connect,
  dialling: AbortSignal,
): Promise<X509Certificate | undefined> {
  const path = leaf ? chainFrom(leaf, issuers) : [];
  const top = path.at(-1);
  if (!top || isRoot(top)) return undefined;
  const pointers = Array.from(top.infoAccess?.matchAll(/^CA Issuers - URI:(http:.*)$/gim) ?? [], ([, url = '']) => url);
  const deadline = new AbortController();
  const timer = setTimeout(() => deadline.abort(), MAX_TIME);
  const signal = AbortSignal.any([dialling, deadline.signal]);
  let issuer: X509Certificate | undefined;
  for (const pointer of pointers.filter((each) => URL.canParse(each)).slice(0, MAX_POINTERS)) {
    // The next address may work. If none does, the failure of the handshake is the one to report.
    issuer ??= await download(new URL(pointer), connect, MAX_SIZE, signal)
      .then((bytes) => certificatesInDownload(bytes).find((each) => extendsPath(path, top, each)))
      .catch(() => undefined);
  }
  clearTimeout(timer);
  return issuer;
}
