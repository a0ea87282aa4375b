import type { NetworkOptions, PoolOptions } from '../http/options.ts';
import { type forward, forwardOver } from './forward.ts';
import { Network } from './network.ts';
import { type request, requestOver } from './request.ts';

export interface SiteNetwork {
  request: typeof request;
  forward: typeof forward;
  fetch: typeof fetch;
}

/** `request`, `forward` and `fetch` for site files. They reach origins as their proxy does, by its options. */
export function siteNetwork(options: NetworkOptions & Partial<PoolOptions>): SiteNetwork {
  const network = new Network(options);
  return {
    request: requestOver(network),
    forward: (req, res, forwardOptions = {}) => forwardOver(network, req, res, forwardOptions),
    async fetch(input, init) {
      const { fetchOver } = await import('./fetch.ts');
      return fetchOver(network, input, init);
    },
  };
}
