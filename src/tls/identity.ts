import type { X509Certificate } from 'node:crypto';
import { certificatesIn, commonNameOf } from './pem.ts';

/** What people need in order to recognise a CA. */
export interface CaIdentity {
  /** The certificate to trust: the top of the chain. */
  anchor: X509Certificate;
  name: string;
  /** SHA-256, as pairs of hexadecimal digits between colons. */
  fingerprint: string;
  /** A short name for trust stores, which needs no quoting. */
  nickname: string;
  /** When the first certificate of the chain does. */
  expires: Date;
}

/** For the `cert` of a CA pair. */
export function identify(cert: string): CaIdentity {
  const chain = certificatesIn(cert);
  const anchor = chain.at(-1) as X509Certificate;
  return {
    anchor,
    name: commonNameOf(anchor),
    fingerprint: anchor.fingerprint256,
    nickname: `mumpsimus-${anchor.fingerprint256.replaceAll(':', '').slice(0, 8).toLowerCase()}`,
    expires: new Date(Math.min(...chain.map(({ validTo }) => Date.parse(validTo)))),
  };
}
