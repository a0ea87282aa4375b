import { constants, type X509Certificate } from 'node:crypto';
import type { Socket } from 'node:net';
import tls, { type SecureContext } from 'node:tls';
import { LRUCache } from 'lru-cache';
import { type HostMap, listedHosts, valuesByHost } from '../../http/host-pattern.ts';
import { type Destination, hostAndPort } from '../../http/hosts.ts';
import { asError, codeOf, UsageError } from '../../text/errors.ts';
import { type ClientIdentity, readClientIdentity } from '../../tls/client-identity.ts';
import { certificatesIn, isRoot } from '../../tls/pem.ts';
import { rootsIn } from '../../tls/roots.ts';
import type { NetworkOptions } from '../../transport/options.ts';
import { handshake, type Secured, type TlsSettings } from './handshake.ts';

const UNKNOWN_ISSUER = /^(?:\w*SELF_SIGNED_CERT\w*|UNABLE_TO_(?:GET_ISSUER_CERT\w*|VERIFY_LEAF_SIGNATURE))$/;
/** OpenSSL 3.0 takes a millisecond to offer its default groups. An origin that lacks these gets those on the second try. */
const USUAL_CURVES = process.versions.openssl.startsWith('3.0.') ? 'X25519:P-256:P-384:P-521' : undefined;
const NO_COMMON_CIPHER = /^ERR_SSL_.*ALERT_(?:HANDSHAKE_FAILURE|INSUFFICIENT_SECURITY)$/;
const MAX_FETCHED_ISSUERS = 3;
/** In milliseconds: how soon the machine's roots are read again, so that one that was just installed counts. */
const ROOTS_INTERVAL = 5000;

/** What a handshake with one origin needs beyond the options. It is learnt from handshakes that failed. */
interface Terms {
  /** The origin lacks every cipher that a browser offers. */
  rareCiphers: boolean;
  /** The intermediates that the origin leaves out. */
  issuers: X509Certificate[];
}

const USUAL_TERMS: Terms = { rareCiphers: false, issuers: [] };

function upstreamRoots(pem: string): X509Certificate[] {
  try {
    return certificatesIn(String(pem));
  } catch (error) {
    throw new UsageError(`--upstream-ca needs certificates in PEM form: ${asError(error).message}.`);
  }
}

/** A bundle mostly repeats Node's own roots, and each takes a third of a millisecond to parse. */
function unknownToNode(roots: string[]): string[] {
  const bare = (pem: string): string => pem.replace(/\s/g, '');
  const known = new Set(roots.length > 0 ? tls.rootCertificates.map(bare) : []);
  return roots.filter((root) => !known.has(bare(root)));
}

/**
 * Browsers offer no finite-field DH, so a server that prefers it with weak parameters still works for them. Level 1
 * takes the keys that browsers take, on every version of Node.
 */
function ciphersFor(rare: boolean, level: 0 | 1): string {
  return `${tls.DEFAULT_CIPHERS}${rare ? '' : ':!kDHE'}:@SECLEVEL=${level}`;
}

/** Whom we believe an origin to be, who we say that we are, and which TLS we speak with it. */
export class Trust {
  readonly #upstreamRoots: string[];
  readonly #trustsIntermediate: boolean;
  readonly #insecure: HostMap<true>;
  readonly #tls12Only: HostMap<true>;
  readonly #identities: HostMap<ClientIdentity & { id: number }>;
  /** A context with the list of roots is slow to build, so origins that need the same share one. */
  readonly #contexts = new LRUCache<string, SecureContext>({ max: 32 });
  readonly #learnt = new LRUCache<string, Terms>({ max: 1000 });
  /** Read only once Node's own roots have failed, since that can mean running other programs. */
  #machineRoots: string[] = [];
  #reading: Promise<void> | undefined;
  #readAt = Number.NEGATIVE_INFINITY;

  constructor({ upstreamCa = [], insecure, tls12Only, clientCert = {} }: NetworkOptions) {
    const given = [upstreamCa].flat().flatMap(upstreamRoots);
    this.#upstreamRoots = given.map(String);
    this.#trustsIntermediate = !given.every(isRoot);
    this.#insecure = listedHosts('--insecure', insecure);
    this.#tls12Only = listedHosts('--tls12-only', tls12Only);
    const identities = Object.entries(clientCert).map(
      ([host, given], id): [string, ClientIdentity & { id: number }] => [
        host,
        { ...readClientIdentity(`--client-cert for ${host}`, given), id },
      ],
    );
    this.#identities = valuesByHost('--client-cert', identities);
  }

  isInsecure({ host, port }: Destination): boolean {
    return this.#insecure.best(host, port) !== undefined;
  }

  /** Connects and speaks TLS. Where a browser would get past a failed handshake, it connects again on other terms. */
  async secure(
    origin: Destination,
    protocols: string[],
    connect: () => Promise<Socket>,
    signal: AbortSignal,
    fetchIssuer?: (known: X509Certificate[]) => Promise<X509Certificate | undefined>,
  ): Promise<Secured> {
    const key = hostAndPort(origin.host, origin.port);
    /** Terms on which a handshake that has failed may succeed, or undefined when there is nothing left to try. */
    const amend = async (terms: Terms, roots: string[], error: unknown): Promise<Terms | undefined> => {
      const code = codeOf(error) ?? '';
      if (NO_COMMON_CIPHER.test(code) && !terms.rareCiphers) return { ...terms, rareCiphers: true };
      // What was learnt may be out of date.
      if (this.#learnt.delete(key)) return USUAL_TERMS;
      if (!UNKNOWN_ISSUER.test(code)) return undefined;
      await this.#readMachineRoots();
      if (roots !== this.#machineRoots) return terms;
      if (terms.issuers.length >= MAX_FETCHED_ISSUERS) return undefined;
      const { chain = [] } = error as { chain?: X509Certificate[] };
      const issuer = await fetchIssuer?.([...chain, ...terms.issuers]);
      return issuer && { ...terms, issuers: [...terms.issuers, issuer] };
    };
    for (let terms = this.#learnt.get(key) ?? USUAL_TERMS; ; ) {
      const plain = await connect();
      const roots = this.#machineRoots;
      try {
        const secured = await handshake(plain, origin.host, protocols, this.#settingsFor(origin, terms), signal);
        if (terms !== USUAL_TERMS) this.#learnt.set(key, terms);
        return secured;
      } catch (error) {
        signal.throwIfAborted();
        const amended = await amend(terms, roots, error);
        if (!amended || signal.aborted) throw error;
        terms = amended;
      }
    }
  }

  #settingsFor(origin: Destination, { rareCiphers, issuers }: Terms): TlsSettings {
    const identity = this.#identities.best(origin.host, origin.port);
    const insecure = this.isInsecure(origin);
    const tls12Only = this.#tls12Only.best(origin.host, origin.port);
    const fingerprints = issuers.map((issuer) => issuer.fingerprint256);
    const key = [identity?.id, insecure, tls12Only, rareCiphers, ...fingerprints].join();
    let secureContext = this.#contexts.get(key);
    if (!secureContext) {
      secureContext = tls.createSecureContext({
        ca: insecure ? [] : undefined,
        // It makes every certificate in the store an anchor, which one that was fetched must never be.
        allowPartialTrustChain: this.#trustsIntermediate && issuers.length === 0,
        ...identity?.material,
        ciphers: ciphersFor(rareCiphers, insecure || identity?.outdated ? 0 : 1),
        ecdhCurve: rareCiphers || insecure ? undefined : USUAL_CURVES,
        minVersion: insecure ? 'TLSv1' : undefined,
        maxVersion: tls12Only ? 'TLSv1.2' : undefined,
        // Browsers talk to servers that lack RFC 5746's extension.
        secureOptions: constants.SSL_OP_LEGACY_SERVER_CONNECT,
      });
      // The option `ca` would take the place of Node's roots, and listing them there has them all parsed again.
      for (const pem of insecure ? [] : this.#addedRoots(issuers)) secureContext.context.addCACert(pem);
      this.#contexts.set(key, secureContext);
    }
    return { secureContext, insecure, levelZero: identity?.outdated ?? false };
  }

  /** A store that is added to loses `NODE_EXTRA_CA_CERTS` on some versions of Node. */
  #addedRoots(issuers: X509Certificate[]): string[] {
    const added = [...this.#upstreamRoots, ...this.#machineRoots, ...issuers.map(String)];
    return added.length > 0 ? [...unknownToNode(rootsIn(process.env.NODE_EXTRA_CA_CERTS ?? '')), ...added] : [];
  }

  async #readMachineRoots(): Promise<void> {
    if (performance.now() - this.#readAt < ROOTS_INTERVAL) return;
    this.#reading ??= import('../../tls/machine-roots.ts').then(async ({ machineRoots }) => {
      const roots = unknownToNode(await machineRoots());
      this.#readAt = performance.now();
      this.#reading = undefined;
      if (roots.join() === this.#machineRoots.join()) return;
      this.#machineRoots = roots;
      this.#contexts.clear();
    });
    await this.#reading;
  }
}
