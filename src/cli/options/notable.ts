// The settings that weaken or redirect traffic, in words. None of them may act unseen.
import { isLoopback } from '../../http/hosts.ts';
import { ORIGINS } from './origins.ts';
import { RECORDINGS } from './recordings.ts';
import { flagName, OPTION_DEFAULTS, type Options } from './table.ts';
import { TRAFFIC } from './traffic.ts';

export type Notable = Omit<Options, 'home'>;
export type Row = [label: string, text: string];

/** Whole groups, so that a new option is shown without anyone listing it. */
const KEYS = [...Object.keys({ ...TRAFFIC, ...RECORDINGS, ...ORIGINS }), 'host', 'allow'] as (keyof Notable)[];

const list = (items: string[]): string => items.map((item) => (item === '*' ? 'every host' : item)).join(', ');
const pairs = (byHost: Record<string, string>, word: string): string =>
  Object.entries(byHost)
    .map(([host, value]) => `${value} ${word} ${list([host])}`)
    .join(', ');

const WORDS: { [Key in keyof Notable]?: (value: NonNullable<Notable[Key]>) => Row } = {
  use: (files) => ['All hosts', list(files)],
  har: (file) => ['Recording', file],
  replay: (file) => ['Replaying', file],
  reverse: (url) => ['Reverse', `${url} gets the requests of clients that know of no proxy`],
  allowHost: (hosts) => ['Reverse', `also serves browsers that ask for ${list(hosts)}`],
  passthrough: (hosts) => ['Tunnelling', `${list(hosts)}, without decrypting`],
  decrypt: () => ['Tunnelling', 'every host that has no site file of its own, without decrypting'],
  insecure: (hosts) => ['Insecure', `certificates are not verified, and old TLS is allowed, for ${list(hosts)}`],
  upstreamCa: (files) => ['Trusting', `${list(files)}, for origins`],
  clientCert: (byHost) => ['Presenting', pairs(byHost, 'to')],
  resolve: (byHost) => ['Resolving', pairs(byHost, 'for')],
  upstreamProxy: (url) => ['Parent', url],
  host: (address) => ['Listening', `on ${address}, beyond this machine`],
  allow: (networks) => ['Serving', `clients in ${list(networks)}`],
  browser: (program) => ['Browser', program],
};

/** Drops `user:password@`. */
function withoutLogin(url: string): string {
  try {
    const parsed = new URL(url);
    // An `@` in the path must not make another host seem to be the target.
    if (parsed.host)
      return parsed.username || parsed.password ? Object.assign(parsed, { username: '', password: '' }).href : url;
  } catch {
    // It has no scheme, or is about to be refused.
  }
  return url.replace(/^(\w+:\/\/)?.*@/s, '$1');
}

function isUsual(key: keyof Notable, value: unknown): boolean {
  if (key === 'host') return isLoopback(String(value));
  if (typeof value === 'object' && value !== null) return Object.keys(value).length === 0;
  return value === undefined || value === (OPTION_DEFAULTS[key] ?? false) || (key === 'decrypt' && value === 'all');
}

/** Those of the settings that weaken or redirect traffic, without the credentials in their URLs. */
export function notableSettings(settings: Notable): Notable {
  const notable: Notable = Object.fromEntries(
    KEYS.filter((key) => !isUsual(key, settings[key])).map((key) => [key, settings[key]]),
  );
  if (notable.reverse) notable.reverse = withoutLogin(notable.reverse);
  if (notable.upstreamProxy) notable.upstreamProxy = withoutLogin(notable.upstreamProxy);
  return notable;
}

function asFlags(key: string, value: unknown): string[] {
  if (typeof value === 'boolean') return [`--${value ? '' : 'no-'}${flagName(key)}`];
  return [value].flat().map((each) => `--${flagName(key)} ${typeof each === 'object' ? JSON.stringify(each) : each}`);
}

/** A row for each setting that has words of its own, and one last row with the flags of the others. */
export function notableRows(notable: Notable): Row[] {
  const rows: Row[] = [];
  const flags: string[] = [];
  for (const [key, value] of Object.entries(notable)) {
    if (value === undefined) continue;
    const words = WORDS[key as keyof Notable] as ((value: unknown) => Row) | undefined;
    if (words) rows.push(words(value));
    else flags.push(...asFlags(key, value));
  }
  return flags.length > 0 ? [...rows, ['Options', flags.join(' ')]] : rows;
}
