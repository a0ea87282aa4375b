import { createHash, createPublicKey, type KeyObject, randomBytes, sign, type X509Certificate } from 'node:crypto';
import { isIP, isIPv4 } from 'node:net';
import type { Value } from './der.ts';
import * as der from './der.ts';
import { isRoot } from './pem.ts';

const OID = {
  commonName: '2.5.4.3',
  organization: '2.5.4.10',
  subjectKeyId: '2.5.29.14',
  keyUsage: '2.5.29.15',
  subjectAltName: '2.5.29.17',
  basicConstraints: '2.5.29.19',
  authorityKeyId: '2.5.29.35',
  extendedKeyUsage: '2.5.29.37',
  serverAuth: '1.3.6.1.5.5.7.3.1',
  ecdsaWithSha256: '1.2.840.10045.4.3.2',
  rsaWithSha256: '1.2.840.113549.1.1.11',
};

/** RSA with MD2, MD4, MD5 and SHA-1, then ECDSA and DSA with SHA-1. */
const WEAK_SIGNATURES = [2, 3, 4, 5]
  .map((last) => `1.2.840.113549.1.1.${last}`)
  .concat('1.2.840.10045.4.1', '1.2.840.10040.4.3');

const DAY = 86_400_000;
const CA_LIFETIME = 3650 * DAY;
const LEAF_LIFETIME = 90 * DAY;
/** A phone's or a virtual machine's clock may be behind ours. */
const BACKDATING = 2 * DAY;
/** RFC 5280, appendix A.1. */
const MAX_COMMON_NAME = 64;

/** What a certificate needs of the CA that signs it. */
export interface Issuer {
  name: Value;
  keyId: Buffer;
  key: KeyObject;
}

/** A self-signed CA certificate, as PEM. */
export function makeRoot(commonName: string, key: KeyObject): string {
  const publicKey = publicKeyOf(key);
  const issuer = { name: nameOf('Mumpsimus', commonName), keyId: keyIdOf(publicKey), key };
  const signsCertificatesAndCrls = der.bits(Buffer.of(0b0000_0110), 1);
  return issue(issuer, issuer.name, publicKey, CA_LIFETIME, [
    extension(OID.basicConstraints, der.sequence(der.yes(), der.integer(Buffer.of(0))), { critical: true }),
    extension(OID.keyUsage, signsCertificatesAndCrls, { critical: true }),
    extension(OID.subjectKeyId, der.octets(issuer.keyId)),
  ]);
}

/** A server certificate for one normal host, as PEM. */
export function makeLeaf(issuer: Issuer, host: string, publicKey: Value, rsa = false): string {
  const altName = isIP(host) ? der.tagged(7, addressBytes(host)) : der.tagged(2, Buffer.from(host));
  // Every key signs handshakes. In the oldest cipher suites an RSA key also decrypts the session's secret.
  const usage = rsa ? der.bits(Buffer.of(0b1010_0000), 5) : der.bits(Buffer.of(0b1000_0000), 7);
  const subject = nameOf('Mumpsimus proxy', host.length > MAX_COMMON_NAME ? undefined : host);
  return issue(issuer, subject, publicKey, LEAF_LIFETIME, [
    extension(OID.basicConstraints, der.sequence(), { critical: true }),
    extension(OID.keyUsage, usage, { critical: true }),
    extension(OID.extendedKeyUsage, der.sequence(der.oid(OID.serverAuth))),
    extension(OID.subjectAltName, der.sequence(altName)),
  ]);
}

/** Clients find an issuer by its name's very bytes and by its key identifier, so both are copied, not rebuilt. */
export function issuerOf(certificate: X509Certificate, key: KeyObject): Issuer {
  const fields = fieldsOf(certificate);
  const [, , , , name, publicKey, ...optional] = der.hasTag(fields[0], 0) ? fields.slice(1) : fields;
  const [extensions] = der.membersOf(optional.find((field) => der.hasTag(field, 3)));
  const wanted = der.contentOf(der.oid(OID.subjectKeyId));
  const stated = der
    .membersOf(extensions)
    .map(der.membersOf)
    .find(([id]) => der.contentOf(id).equals(wanted));
  const keyId = stated ? der.contentOf(der.decode(der.contentOf(stated.at(-1)))) : keyIdOf(publicKey as Value);
  return { name: name as Value, keyId, key };
}

/** A version 1 certificate has no extensions, so it cannot say that it is a CA. */
export function isVersion1(certificate: X509Certificate): boolean {
  return !der.hasTag(fieldsOf(certificate)[0], 0);
}

/** Whether its key has under 1,024 bits, or it is no root and is signed with SHA-1 or older. */
export function isWeak(certificate: X509Certificate): boolean {
  const [, algorithm] = der.membersOf(der.decode(certificate.raw));
  const id = der.contentOf(der.membersOf(algorithm)[0]);
  const weaklySigned = WEAK_SIGNATURES.some((each) => der.contentOf(der.oid(each)).equals(id));
  const bits = certificate.publicKey.asymmetricKeyDetails?.modulusLength ?? Number.POSITIVE_INFINITY;
  return bits < 1024 || (weaklySigned && !isRoot(certificate));
}

export function publicKeyOf(privateKey: KeyObject): Value {
  return der.decode(createPublicKey(privateKey).export({ type: 'spki', format: 'der' }));
}

function issue(issuer: Issuer, subject: Value, publicKey: Value, lifetime: number, extensions: Value[]): string {
  const algorithm =
    issuer.key.asymmetricKeyType === 'rsa'
      ? der.sequence(der.oid(OID.rsaWithSha256), der.nullValue())
      : der.sequence(der.oid(OID.ecdsaWithSha256));
  const now = Date.now();
  const authority = extension(OID.authorityKeyId, der.sequence(der.tagged(0, issuer.keyId)));
  const body = der.sequence(
    der.tagged(0, der.integer(Buffer.of(2))),
    der.integer(serialNumber()),
    algorithm,
    issuer.name,
    der.sequence(der.time(new Date(now - BACKDATING)), der.time(new Date(now + lifetime))),
    subject,
    publicKey,
    der.tagged(3, der.sequence(...extensions, authority)),
  );
  const signature = der.bits(sign('sha256', der.encode(body), issuer.key));
  const base64 = der.encode(der.sequence(body, algorithm, signature)).toString('base64');
  return `-----BEGIN CERTIFICATE-----\n${base64.replace(/.{1,64}/g, '$&\n')}-----END CERTIFICATE-----\n`;
}

/** Random, since Firefox refuses a repeated one. The first byte keeps it positive and minimally encoded. */
function serialNumber(): Buffer {
  return randomBytes(17).fill(1, 0, 1);
}

function nameOf(organization: string, commonName: string | undefined): Value {
  const part = (type: string, text: string): Value => der.set(der.sequence(der.oid(type), der.utf8(text)));
  return der.sequence(part(OID.organization, organization), ...(commonName ? [part(OID.commonName, commonName)] : []));
}

function extension(id: string, value: Value, { critical = false } = {}): Value {
  return der.sequence(der.oid(id), ...(critical ? [der.yes()] : []), der.octets(der.encode(value)));
}

/** RFC 5280, section 4.2.1.2, method 1. */
function keyIdOf(publicKey: Value): Buffer {
  return createHash('sha1')
    .update(der.contentOf(der.membersOf(publicKey)[1]).subarray(1))
    .digest();
}

function fieldsOf(certificate: X509Certificate): Value[] {
  return der.membersOf(der.membersOf(der.decode(certificate.raw))[0]);
}

function addressBytes(address: string): Buffer {
  if (isIPv4(address)) return Buffer.from(address.split('.').map(Number));
  // A URL spells every IPv6 address in hexadecimal groups alone, even one that ends in an IPv4 address.
  const canonical = new URL(`http://[${address.replace(/%.*/, '')}]`).hostname.slice(1, -1);
  const [left = '', right = ''] = canonical
    .split('::')
    .map((half) => half.replace(/(\w+):?/g, (_, group: string) => group.padStart(4, '0')));
  return Buffer.from(left.padEnd(32 - right.length, '0') + right, 'hex');
}
