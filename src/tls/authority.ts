import {
  createECDH,
  createHash,
  createPrivateKey,
  generateKeyPair,
  generateKeyPairSync,
  hkdfSync,
  type KeyObject,
  randomBytes,
} from 'node:crypto';
import { hostname } from 'node:os';
import { createSecureContext, DEFAULT_CIPHERS, type SecureContext } from 'node:tls';
import { promisify } from 'node:util';
import { LRUCache } from 'lru-cache';
import { type Issuer, issuerOf, makeLeaf, makeRoot, publicKeyOf } from './certificates.ts';
import { encode, type Value } from './der.ts';
import { certificatesIn, isRoot } from './pem.ts';

/** Both as PEM. In `cert` the certificate that belongs to the key comes first, and then its issuers. */
export interface CaPair {
  cert: string;
  key: string;
}

/** What a client's hello asks of the handshake. */
export interface LeafNeeds {
  /** A client that leads with P-384 is asked for another curve, which halves the work of its handshake. */
  quickCurves?: boolean;
  rsa?: boolean;
  /** TLS 1.0 and 1.1 are allowed. */
  oldTls?: boolean;
}

interface LeafKey {
  pem: string;
  publicKey: Value;
}

const MAX_CACHED_LEAVES = 1000;
const LEAF_CACHE_TIME = 24 * 60 * 60 * 1000;

/** A new CA. Its name is its own, so that those of two machines, or an old and a new one, can be trusted together. */
export async function createCa(): Promise<CaPair> {
  const { privateKey } = await promisify(generateKeyPair)('ec', { namedCurve: 'P-256' });
  const machine = hostname()
    .replace(/[^\w.-]/g, '')
    .slice(0, 32);
  const cert = makeRoot(`Mumpsimus CA ${machine} ${randomBytes(4).toString('hex')}`, privateKey);
  return { cert, key: privateKey.export({ type: 'pkcs8', format: 'pem' }) as string };
}

/** Signs a certificate for each host that a client asks for. */
export class Authority {
  /** What clients must trust, as PEM. */
  readonly cert: string;
  /** The base64 SHA-256 of the public key that all EC leaves share. It stays the same for as long as the CA does. */
  readonly leafKeyPin: string;
  readonly signsWithRsa: boolean;
  readonly #issuer: Issuer;
  readonly #intermediates: string;
  readonly #ecKey: LeafKey;
  /** Made when a client first needs it, which few ever do. */
  #rsaKey: LeafKey | undefined;
  readonly #leaves = new LRUCache<string, { context: SecureContext; madeAt: number }>({ max: MAX_CACHED_LEAVES });

  constructor(pair: CaPair) {
    const chain = certificatesIn(pair.cert);
    const key = createPrivateKey(pair.key);
    this.cert = pair.cert;
    this.signsWithRsa = key.asymmetricKeyType === 'rsa';
    this.#issuer = issuerOf(chain[0], key);
    this.#intermediates = chain.filter((certificate) => !isRoot(certificate)).join('');
    this.#ecKey = leafKeyOf(deriveLeafKey(key), 'sec1');
    this.leafKeyPin = createHash('sha256').update(encode(this.#ecKey.publicKey)).digest('base64');
  }

  /** For a normal host: a name or an IP address. */
  contextFor(host: string, { quickCurves = false, rsa = false, oldTls = false }: LeafNeeds = {}): SecureContext {
    const key = `${host} ${quickCurves} ${rsa} ${oldTls}`;
    const cached = this.#leaves.get(key);
    // Certificates age by the calendar, which runs on while a laptop sleeps, and can be set back.
    const now = Date.now();
    if (cached && now >= cached.madeAt && now - cached.madeAt < LEAF_CACHE_TIME) return cached.context;
    const leafKey = rsa ? this.#getRsaKey() : this.#ecKey;
    const context = createSecureContext({
      cert: makeLeaf(this.#issuer, host, leafKey.publicKey, rsa) + this.#intermediates,
      key: leafKey.pem,
      // No client is verified, and an empty list spares Node the loading of its roots.
      ca: [],
      ...(quickCurves && { ecdhCurve: 'X25519:P-256' }),
      ...(rsa && { dhparam: 'auto' }),
      ...(oldTls && { minVersion: 'TLSv1', ciphers: `${DEFAULT_CIPHERS}:@SECLEVEL=0` }),
    });
    this.#leaves.set(key, { context, madeAt: now });
    return context;
  }

  #getRsaKey(): LeafKey {
    this.#rsaKey ??= leafKeyOf(generateKeyPairSync('rsa', { modulusLength: 2048 }).privateKey, 'pkcs1');
    return this.#rsaKey;
  }
}

function leafKeyOf(key: KeyObject, type: 'sec1' | 'pkcs1'): LeafKey {
  return { pem: key.export({ type, format: 'pem' }) as string, publicKey: publicKeyOf(key) };
}

/** Derived one way from the CA's key, so that a browser that pins it outlives a restart, with no file to keep. */
function deriveLeafKey(caKey: KeyObject): KeyObject {
  const secret = caKey.export({ type: 'pkcs8', format: 'der' });
  // The fixed first byte keeps the number above zero and below the curve's order.
  const scalar = Buffer.from(hkdfSync('sha256', secret, '', 'mumpsimus leaf key', 32)).fill(1, 0, 1);
  const curve = createECDH('prime256v1');
  curve.setPrivateKey(scalar);
  const point = curve.getPublicKey();
  const [d, x, y] = [scalar, point.subarray(1, 33), point.subarray(33)].map((part) => part.toString('base64url'));
  return createPrivateKey({ format: 'jwk', key: { kty: 'EC', crv: 'P-256', d, x, y } });
}
