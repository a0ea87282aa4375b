import type { RunningDaemon } from '../running.ts';

/** These make requests on Firefox's own account, or show a page or a notice at the first start. */
const SWITCHED_OFF = [
  'app.normandy.enabled',
  'app.update.auto',
  'browser.aboutwelcome.enabled',
  'browser.discovery.enabled',
  'browser.newtabpage.enabled',
  'browser.newtabpage.activity-stream.feeds.system.topstories',
  'browser.newtabpage.activity-stream.showSponsored',
  'browser.newtabpage.activity-stream.showSponsoredTopSites',
  'browser.preonboarding.enabled',
  'browser.safebrowsing.blockedURIs.enabled',
  'browser.safebrowsing.downloads.enabled',
  'browser.safebrowsing.malware.enabled',
  'browser.safebrowsing.phishing.enabled',
  'browser.search.suggest.enabled',
  'browser.search.update',
  'browser.shell.checkDefaultBrowser',
  'browser.topsites.contile.enabled',
  'browser.urlbar.quicksuggest.enabled',
  'datareporting.healthreport.uploadEnabled',
  'datareporting.policy.dataSubmissionEnabled',
  'datareporting.usage.uploadEnabled',
  'extensions.getAddons.cache.enabled',
  'extensions.systemAddon.update.enabled',
  'extensions.update.enabled',
  'media.gmp-manager.updateEnabled',
  'network.captive-portal-service.enabled',
  'network.connectivity-service.enabled',
];

/** Firefox's own services that cannot be switched off. They go around the proxy, and so stay out of the list. */
const OWN_SERVICES = [
  '.services.mozilla.com',
  '.cdn.mozilla.net',
  '.telemetry.mozilla.org',
  'aus5.mozilla.org',
  'ads.mozilla.org',
];

export function firefoxPreferences({ host, port }: RunningDaemon): Record<string, string | number | boolean> {
  return {
    'network.proxy.type': 1,
    'network.proxy.http': host,
    'network.proxy.http_port': port,
    'network.proxy.ssl': host,
    'network.proxy.ssl_port': port,
    'network.proxy.allow_hijacking_localhost': true,
    // Without this, a page on localhost that came through a proxy is no secure context, and has no service worker.
    'network.proxy.testing_localhost_is_secure_when_hijacked': true,
    'network.proxy.no_proxies_on': OWN_SERVICES.join(','),
    // Firefox tries HTTPS first, and would take the proxy's 502 page for the site.
    'dom.security.https_first': false,
    'dom.security.https_first_pbm': false,
    'dom.security.https_first_schemeless': false,
    // For the one start in which the CA is added: any free port, and none of the settings that test tools want.
    'marionette.port': 0,
    'remote.prefs.recommended': false,
    ...Object.fromEntries(SWITCHED_OFF.map((name) => [name, false])),
    'browser.region.network.url': '',
    'browser.startup.couldRestoreSession.count': -1,
    'browser.startup.homepage_override.mstone': 'ignore',
    'browser.startup.page': 0,
    'termsofuse.bypassNotification': true,
  };
}
