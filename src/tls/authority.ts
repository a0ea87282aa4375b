import {
  createECDH,
  createHash,
  createPrivateKey,
  generateKeyPair,
  hkdfSync,
  type KeyObject,
  randomBytes,
} from 'node:crypto';
import { hostname } from 'node:os';
import { createSecureContext, type SecureContext } from 'node:tls';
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
  /** The base64 SHA-256 of the public key that all leaves share. It stays the same for as long as the CA does. */
  readonly leafKeyPin: string;
  readonly #issuer: Issuer;
  readonly #intermediates: string;
  readonly #leafKey: string;
  readonly #leafPublicKey: Value;
  readonly #contexts = new LRUCache<string, SecureContext>({
    max: MAX_CACHED_LEAVES,
    ttl: LEAF_CACHE_TIME,
    ttlResolution: 0,
    // Certificates age by the calendar, while the default clock stands still in a sleeping laptop.
    perf: { now: () => Date.now() },
  });

  constructor(pair: CaPair) {
    const chain = certificatesIn(pair.cert);
    const key = createPrivateKey(pair.key);
    const leafKey = deriveLeafKey(key);
    this.cert = pair.cert;
    this.#issuer = issuerOf(chain[0], key);
    this.#intermediates = chain.filter((certificate) => !isRoot(certificate)).join('');
    this.#leafKey = leafKey.export({ type: 'sec1', format: 'pem' }) as string;
    this.#leafPublicKey = publicKeyOf(leafKey);
    this.leafKeyPin = createHash('sha256').update(encode(this.#leafPublicKey)).digest('base64');
  }

  /**
   * For a normal host: a name or an IP address. With `quickCurves`, a client that leads with P-384 is asked for
   * another curve, which halves the work of its handshake.
   */
  contextFor(host: string, quickCurves = false): SecureContext {
    const key = quickCurves ? `${host} quick` : host;
    let context = this.#contexts.get(key);
    if (!context) {
      const cert = makeLeaf(this.#issuer, host, this.#leafPublicKey) + this.#intermediates;
      // No client is verified, and an empty list spares Node the loading of its roots.
      context = createSecureContext({
        cert,
        key: this.#leafKey,
        ca: [],
        ...(quickCurves && { ecdhCurve: 'X25519:P-256' }),
      });
      this.#contexts.set(key, context);
    }
    return context;
  }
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
