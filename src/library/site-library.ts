import type { ProxyOptions } from '../http/options.ts';
import type { SitesOptions } from '../sites/sites.ts';
import * as library from './exports.ts';
import { siteNetwork } from './site-network.ts';

/** What site files import and call. Their own requests follow the proxy's network options. */
export function siteLibrary(options: ProxyOptions): Pick<SitesOptions, 'library' | 'globals'> {
  const { fetch, ...outbound } = siteNetwork(options);
  return { library: { ...library, ...outbound }, globals: { fetch } };
}
