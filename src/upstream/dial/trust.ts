import { constants, X509Certificate } from 'node:crypto';
import { readFileSync } from 'node:fs';
import tls, { type ConnectionOptions, type SecureContext } from 'node:tls';
import { listedHosts, valuesByHost } from '../../http/host-option.ts';
import type { HostMap } from '../../http/host-pattern.ts';
import type { NetworkOptions } from '../../http/options.ts';
import { asError, UsageError } from '../../text/errors.ts';

const CERTIFICATE = /-----BEGIN CERTIFICATE-----[^-]+-----END CERTIFICATE-----/g;

function certificatesIn(pem: string): string[] {
  const certificates = String(pem).match(CERTIFICATE) ?? [];
  try {
    if (certificates.length === 0) throw new Error('it holds no "BEGIN CERTIFICATE" block');
    return certificates.map((each) => new X509Certificate(each).toString());
  } catch (error) {
    throw new UsageError(`--upstream-ca needs certificates in PEM form: ${asError(error).message}.`);
  }
}

function checkClientCert(host: string, pem: string): string {
  try {
    tls.createSecureContext({ cert: pem, key: pem });
    return pem;
  } catch (error) {
    const cause = (error as { reason?: string }).reason ?? asError(error).message;
    throw new UsageError(
      `--client-cert for ${host} needs a certificate and its unencrypted key in one PEM file: ${cause}.`,
    );
  }
}

/** Node adds these to its own roots, but not to a list that it is given. It has warned of an unreadable file. */
function extraRoots(): string[] {
  try {
    return [readFileSync(process.env.NODE_EXTRA_CA_CERTS ?? '', 'latin1')];
  } catch {
    return [];
  }
}

/** Whom we believe an origin to be, and who we say that we are. */
export class Trust {
  readonly #trusted: string[];
  readonly #insecure: HostMap<true>;
  readonly #clientCerts: HostMap<string>;
  /** By client certificate. A context with the root list is slow to build, so each is built once, on first use. */
  readonly #contexts = new Map<string | undefined, SecureContext>();

  constructor({ upstreamCa = [], insecure, clientCert = {} }: NetworkOptions) {
    this.#trusted = [upstreamCa].flat().flatMap(certificatesIn);
    this.#insecure = listedHosts('--insecure', insecure);
    const checked = Object.entries(clientCert).map(([host, pem]): [string, string] => [
      host,
      checkClientCert(host, pem),
    ]);
    this.#clientCerts = valuesByHost('--client-cert', checked);
  }

  optionsFor(host: string, port: number): ConnectionOptions {
    const pem = this.#clientCerts.best(host, port);
    let secureContext = this.#contexts.get(pem);
    if (!secureContext) {
      secureContext = tls.createSecureContext({
        ...(this.#trusted.length > 0 && { ca: [...tls.rootCertificates, ...extraRoots(), ...this.#trusted] }),
        ...(pem && { cert: pem, key: pem }),
        // Browsers talk to servers that lack RFC 5746's extension.
        secureOptions: constants.SSL_OP_LEGACY_SERVER_CONNECT,
      });
      this.#contexts.set(pem, secureContext);
    }
    return { secureContext, rejectUnauthorized: !this.#insecure.best(host, port) };
  }
}
