import { DEFAULTS, type NetworkOptions, type PoolOptions, withDefaults } from '../http/options.ts';
import { Upstream } from '../upstream/upstream.ts';

const both = (first: string | string[] = [], second: string | string[] = []): string[] => [first, second].flat();

/** The way out for `request`, `forward` and `fetch`. Its idle connections keep no process alive. */
export class Network {
  readonly #base: NetworkOptions & typeof DEFAULTS;
  /** Calls with the same options share a pool. */
  readonly #upstreams = new Map<string, Upstream>();

  /** Every call follows `base`, and can add to it. */
  constructor(base: NetworkOptions & Partial<PoolOptions> = DEFAULTS) {
    this.#base = withDefaults(base);
  }

  upstreamFor(options: NetworkOptions): Upstream {
    const { upstreamCa, insecure, http1Only, tls12Only, clientCert, resolve, upstreamProxy } = options;
    const key = JSON.stringify([upstreamCa, insecure, http1Only, tls12Only, clientCert, resolve, upstreamProxy]);
    let upstream = this.#upstreams.get(key);
    if (!upstream) {
      const base = this.#base;
      upstream = new Upstream({
        ...base,
        upstreamCa: upstreamCa === undefined ? base.upstreamCa : both(base.upstreamCa, upstreamCa),
        insecure: both(base.insecure, insecure),
        http1Only: both(base.http1Only, http1Only),
        tls12Only: both(base.tls12Only, tls12Only),
        clientCert: { ...base.clientCert, ...clientCert },
        resolve: { ...base.resolve, ...resolve },
        upstreamProxy: upstreamProxy ?? base.upstreamProxy,
      });
      this.#upstreams.set(key, upstream);
    }
    return upstream;
  }
}

/** For programs that import the library: no options but each call's own. */
export const PLAIN_NETWORK: Network = new Network();
