import type { SitesOptions } from '../sites/sites.ts';
import type { NetworkOptions, PoolOptions } from '../transport/options.ts';
import * as library from './exports.ts';
import { forwardOver } from './forward.ts';
import { networkOf } from './network.ts';
import { requestOver } from './request.ts';

/** What site files import and call. Their `request`, `forward` and `fetch` follow the proxy's network options. */
export function siteLibrary(options: NetworkOptions & Partial<PoolOptions>): Pick<SitesOptions, 'library' | 'globals'> {
  const network = networkOf(options);
  const forward = forwardOver(network);
  const ownFetch: typeof fetch = async (input, init) => (await import('./fetch.ts')).fetchOver(network, input, init);
  return { library: { ...library, request: requestOver(network), forward }, globals: { fetch: ownFetch } };
}
