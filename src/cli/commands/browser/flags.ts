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
  `--component-updater=url-source=${NOWHERE}`,
  `--gaia-url=${NOWHERE}`,
  `--gcm-checkin-url=${NOWHERE}`,
];

const DISABLED_FEATURES = [
  'AutofillServerCommunication',
  'MediaRouter',
  'NetworkTimeServiceQuerying',
  'OptimizationHints',
  'Translate',
];

export interface Launch {
  profile: string;
  /** `host:port`. */
  proxy: string;
  /** The hash of the key in the proxy's certificates. */
  pin: string;
  url: string;
  /** The user's own flags. */
  extra: string[];
  asRoot: boolean;
}

export function browserFlags({ profile, proxy, pin, url, extra, asRoot }: Launch): string[] {
  // The browser keeps only the last of a repeated flag.
  const isFeatureList = (flag: string): boolean => flag.startsWith('--disable-features=');
  const features = [...DISABLED_FEATURES, ...extra.filter(isFeatureList).map((flag) => flag.replace(/^[^=]*=/, ''))];
  return [
    `--user-data-dir=${profile}`,
    `--proxy-server=http://${proxy}`,
    // Takes away the built-in exception for localhost.
    '--proxy-bypass-list=<-loopback>',
    // The key of the leaves, which only the proxy holds. The CA's would let in any chain that merely includes the CA.
    `--ignore-certificate-errors-spki-list=${pin}`,
    ...NO_BACKGROUND_TRAFFIC,
    `--disable-features=${features.join(',')}`,
    // Chromium refuses to start as root with its sandbox.
    ...(asRoot ? ['--no-sandbox'] : []),
    ...extra.filter((flag) => !isFeatureList(flag)),
    url,
  ];
}
