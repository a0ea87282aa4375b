// How Chrome, Chromium and Edge are started.

import fs from 'node:fs';
import path from 'node:path';
import { createAtomic } from '../../home/atomic.ts';
import { writingInHome } from '../../home/paths.ts';
import { hostAndPort } from '../../http/hosts.ts';
import type { RunningDaemon } from '../running.ts';

/** An address that the browser refuses to open, for services that cannot be switched off but can be moved. */
const NOWHERE = 'http://127.0.0.1:9';

/** Keeps the browser's own requests out of the log. */
const NO_BACKGROUND_TRAFFIC = [
  '--no-first-run',
  '--no-default-browser-check',
  '--disable-search-engine-choice-screen',
  '--disable-background-networking',
  '--disable-component-update',
  '--disable-component-extensions-with-background-pages',
  '--disable-default-apps',
  '--disable-domain-reliability',
  '--disable-sync',
  `--autofill-server-url=${NOWHERE}`,
  `--component-updater=url-source=${NOWHERE}`,
  `--gaia-url=${NOWHERE}`,
  `--gcm-checkin-url=${NOWHERE}`,
];

/** Chrome tries HTTPS first, and goes back to HTTP only when it cannot connect. It takes our 502 page for the site. */
const HTTPS_FIRST = [
  'HttpsUpgrades',
  'HttpsFirstBalancedMode',
  'HttpsFirstBalancedModeAutoEnable',
  'HttpsFirstModeIncognito',
  'HttpsFirstModeV2ForEngagedSites',
  'HttpsFirstModeV2ForTypicallySecureUsers',
  'OmniboxDefaultTypedNavigationsToHttps',
];

/** On Windows, these browsers would start themselves anew and exit, which would look to us like the user's closing. */
const STAY_IN_PROCESS = ['--do-not-de-elevate', '--edge-skip-compat-layer-relaunch'];

const DISABLED_FEATURES = [
  ...HTTPS_FIRST,
  'AutoDeElevate',
  'AutofillServerCommunication',
  'MediaRouter',
  'NetworkTimeServiceQuerying',
  'OptimizationHints',
  'Translate',
];

/** What the browser would otherwise send to its maker, and so into the log, as the user types and browses. */
const PREFERENCES = {
  alternate_error_pages: { enabled: false },
  autofill: { profile_enabled: false, credit_card_enabled: false },
  credentials_enable_service: false,
  https_first_balanced_mode_enabled: false,
  net: { network_prediction_options: 2 },
  search: { suggest_enabled: false },
  signin: { allowed: false, allowed_on_next_startup: false },
  translate: { enabled: false },
};

/** `extra` has the user's own flags. */
export function chromiumFlags(profile: string, { host, port, pin }: RunningDaemon, extra: string[]): string[] {
  // The browser keeps only the last of a repeated flag.
  const isFeatureList = (flag: string): boolean => flag.startsWith('--disable-features=');
  const features = [...DISABLED_FEATURES, ...extra.filter(isFeatureList).map((flag) => flag.replace(/^[^=]*=/, ''))];
  return [
    `--user-data-dir=${profile}`,
    `--proxy-server=http://${hostAndPort(host, port)}`,
    // Takes away the built-in exception for localhost.
    '--proxy-bypass-list=<-loopback>',
    // The key of the leaves, which only the proxy holds. The CA's would let in any chain that merely includes the CA.
    `--ignore-certificate-errors-spki-list=${pin}`,
    ...NO_BACKGROUND_TRAFFIC,
    ...STAY_IN_PROCESS,
    `--disable-features=${features.join(',')}`,
    // Chromium refuses to start as root with its sandbox.
    ...(process.getuid?.() === 0 ? ['--no-sandbox'] : []),
    ...extra.filter((flag) => !isFeatureList(flag)),
  ];
}

/** Gives a new profile its preferences. The user may change them afterwards. */
export function prepareChromium(profile: string): void {
  writingInHome(profile, () => {
    fs.mkdirSync(path.join(profile, 'Default'), { recursive: true });
    createAtomic(path.join(profile, 'Default', 'Preferences'), JSON.stringify(PREFERENCES));
  });
}
