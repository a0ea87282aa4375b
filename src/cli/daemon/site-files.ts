import type { ProxyOptions } from '../../http/options.ts';
import { siteLibrary } from '../../library/site-library.ts';
import { Sites, type SitesOptions } from '../../sites/sites.ts';
import { type Settings, siteConfig } from '../options/settings.ts';
import { refuseExits } from './exit-guard.ts';
import type { Teardown } from './teardown.ts';
import { Watchdog } from './watchdog/watchdog.ts';

/** Loads the home's site files into this process, which none of them can then stop or freeze in silence. */
export async function openGuardedSites(
  settings: Settings,
  options: Pick<SitesOptions, 'log' | 'watch' | 'cacheDir'> & { network: ProxyOptions },
  undo: Teardown,
): Promise<Sites> {
  undo.add(refuseExits());
  const watchdog = new Watchdog(settings, options.log);
  undo.add(() => watchdog.close());
  const { home, use } = settings;
  const config = siteConfig(settings);
  const sites = await Sites.open({ ...options, ...siteLibrary(options.network), dir: home.sites, use, config });
  undo.add(() => sites.close());
  return sites;
}
