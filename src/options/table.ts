// Every option, once. The flags, the keys of config.json and its schema, the help text, the start-up text and the
// checks of createProxy all come from here.

import { formatAge } from '../text/units.ts';
import { DEFAULTS } from '../transport/options.ts';
import type { Kind } from './kinds.ts';
import * as kind from './kinds.ts';

export interface Option<Value = unknown> {
  kind: Kind<Value>;
  help: string;
  default?: Value;
  /** A one-letter flag. */
  short?: string;
  /** Its row in the start-up text, where it weakens or redirects traffic. Without this, the row shows its flag. */
  row?(value: Value): [label: string, text: string];
  /** createProxy takes it in another form, such as a file's content, and leaves it to the engine to check. */
  differsInCode?: boolean;
}

export type OptionTable = Record<string, Option>;

/** What a table's options hold once they are read. */
export type Values<Table extends OptionTable> = { [Key in keyof Table]?: ReturnType<Table[Key]['kind']['read']> };

export function option<Value>(of: Kind<Value>, help: string, more?: Partial<Option<NoInfer<Value>>>): Option<Value> {
  return { kind: of, help, ...more };
}

/** `loggerPort` as `logger-port`. */
export function flagName(key: string): string {
  return key.replace(/[A-Z]/g, (letter) => `-${letter.toLowerCase()}`);
}

const listed = (items: string[]): string => items.map((item) => (item === '*' ? 'every host' : item)).join(', ');
const paired = (byHost: Record<string, string>, word: string): string =>
  listed(Object.entries(byHost).map(([host, value]) => `${value} ${word} ${listed([host])}`));

const LISTENING = {
  home: option(kind.path('DIR'), 'The home folder; also MUMPSIMUS_HOME'),
  port: option(kind.port, "The proxy's port; 0 picks a free one", { default: 8080 }),
  host: option(kind.address, "The proxy's address; beyond loopback, add --auth or --allow", {
    default: '127.0.0.1',
    row: (address) => ['Listening', `on ${address}, beyond this machine`],
  }),
  loggerPort: option(kind.port, "The web logger's port; 0 picks a free one", { default: 8411 }),
  logger: option(kind.onOrOff, 'Start without the web logger', { default: true }),
};

const ACCESS = {
  auth: option(kind.text('USER:PASSWORD'), 'What clients must give to use the proxy'),
  allow: option(kind.list(kind.text('CIDR')), 'A network whose clients are served', {
    row: (networks) => ['Serving', `clients in ${listed(networks)}`],
  }),
};

const LEVELS = kind.choice('trace', 'debug', 'info', 'warn', 'error', 'fatal', 'silent');
const OUTPUT = {
  quiet: option(kind.onOrOff, 'Print no line per exchange', { default: false, short: 'q' }),
  logLevel: option(LEVELS, 'trace, debug, info, warn, error, fatal or silent', { default: 'info' }),
  logFormat: option(kind.choice('pretty', 'json'), 'Lines for people, or JSON objects', { default: 'pretty' }),
};

const SITES = {
  use: option(kind.list(kind.path('FILE')), 'A site file that runs for every host', {
    default: [],
    row: (files) => ['All hosts', listed(files)],
  }),
  decrypt: option(kind.choice('all', 'sites'), 'With sites, decrypt only hosts that have a site file or an override', {
    default: 'all',
    row: () => ['Tunnelling', 'every host that has no site file or override of its own, without decrypting'],
  }),
};

const TRAFFIC = {
  passthrough: option(kind.hosts, 'Tunnel this host without decrypting', {
    row: (hosts) => ['Tunnelling', `${listed(hosts)}, without decrypting`],
  }),
  reverse: option(kind.text('URL'), 'Send clients that know of no proxy to this origin', {
    row: (url) => ['Reverse', `${url} gets the requests of clients that know of no proxy`],
  }),
  reverseKeepHost: option(kind.onOrOff, "With --reverse, send the client's Host header"),
  reverseMapHeaders: option(kind.onOrOff, 'With --reverse, leave redirects, cookies, Origin and Referer as they are', {
    default: true,
  }),
  allowHost: option(kind.hosts, 'A public name under which browsers may use --reverse', {
    row: (hosts) => ['Reverse', `also serves browsers that ask for ${listed(hosts)}`],
  }),
  transparent: option(kind.onOrOff, 'Send such clients to the host in their Host header or SNI'),
};

const RECORDINGS = {
  har: option(kind.fileOrFolder, 'Record exchanges to a HAR file or a folder', { row: (to) => ['Recording', to] }),
  replay: option(kind.fileOrFolder, 'Answer from a recording, without the network', { row: (of) => ['Replaying', of] }),
  replayIgnore: option(kind.list(kind.text('NAME')), 'Leave a parameter or field out of the match'),
  replayMiss: option(kind.choice('fail', 'record'), 'Give a miss a 502, or fetch it and record it'),
  replayPace: option(kind.choice('instant', 'recorded'), 'Answer at once, or at the recorded pace'),
  replayUnused: option(kind.onOrOff, 'At the end, list the entries that were never used'),
  secrets: option(kind.choice('mask', 'keep'), 'Record stand-ins for secrets, or the real ones'),
};

const HISTORY = {
  history: option(kind.age, 'Keep traffic on disk for this long, with its secrets, as in 7d', {
    row: (keep) => ['History', keep ? `keeps traffic on disk for ${formatAge(keep)}, with its secrets` : 'is off'],
  }),
  historySize: option(kind.size, 'The most that history holds; the oldest go first', { default: 2 * 1024 ** 3 }),
};

const ORIGINS = {
  upstreamCa: option(kind.list(kind.path('FILE')), 'More certificates to trust for origins', {
    row: (files) => ['Trusting', `${listed(files)}, for origins`],
    differsInCode: true,
  }),
  insecure: option(kind.hosts, "Do not verify this host's certificate, and allow old TLS", {
    row: (hosts) => ['Insecure', `certificates are not verified, and old TLS is allowed, for ${listed(hosts)}`],
  }),
  http1Only: option(kind.hosts, 'Never ask this host over HTTP/2'),
  tls12Only: option(kind.hosts, 'Do not offer this host TLS 1.3'),
  clientCert: option(kind.byHost(kind.path('FILE')), 'A certificate (PEM or PKCS#12) to present to a host', {
    row: (byHost) => ['Presenting', paired(byHost, 'to')],
    differsInCode: true,
  }),
  resolve: option(kind.byHost(kind.text('ADDRESS')), 'Connect to this address for a host', {
    row: (byHost) => ['Resolving', paired(byHost, 'for')],
  }),
  upstreamProxy: option(kind.text('URL'), 'A parent proxy: http, https, socks5, or pac+URL of a PAC file', {
    row: (url) => ['Parent', url],
  }),
};

/** A program gives these as plain numbers. */
const limit = (of: Kind<number>, help: string): Option<number> => option(of, help, { differsInCode: true });
const LIMITS = {
  maxHeaderSize: limit(kind.size, 'A header block'),
  maxRuleBody: limit(kind.size, 'A body held for a rule, after decoding'),
  maxHeldBodies: limit(kind.size, 'All large bodies held for rules at one time'),
  maxRecordedBody: limit(kind.size, 'A recorded body; 32mb while recording'),
  maxExchanges: limit(kind.count, 'Recorded exchanges'),
  maxTrafficSize: limit(kind.size, 'All recorded traffic'),
  headTimeout: limit(kind.time, "A client's unfinished head or handshake; 0 for no deadline"),
  connectTimeout: limit(kind.time, 'Reaching an origin'),
  activeTimeout: limit(kind.time, "An origin's silence within an exchange; 0 for no deadline"),
  idleTimeout: limit(kind.time, 'Keeping an unused connection'),
  connectionLifetime: limit(kind.time, 'Reusing a connection; 0 for no bound'),
  maxConnectionsPerHost: limit(kind.count, 'HTTP/1 connections to one origin; 0 for no bound'),
};

const BROWSER = {
  browser: option(kind.program, 'What `mumpsimus browser` opens: chrome, edge, firefox, or a program', {
    row: (program) => ['Browser', program],
  }),
};

/** By their headings in the help text. */
export const OPTION_GROUPS: Record<string, OptionTable> = {
  Listening: { ...LISTENING, ...ACCESS },
  Output: OUTPUT,
  Traffic: { ...SITES, ...TRAFFIC },
  Recordings: RECORDINGS,
  History: HISTORY,
  Origins: ORIGINS,
  Limits: LIMITS,
  Browser: BROWSER,
};

/** Those that createProxy takes too. */
export const LIBRARY_OPTIONS = { ...ACCESS, ...TRAFFIC, ...RECORDINGS, ...ORIGINS, ...LIMITS };
export const OPTIONS = { ...LISTENING, ...OUTPUT, ...SITES, ...LIBRARY_OPTIONS, ...HISTORY, ...BROWSER };
export type Options = Values<typeof OPTIONS>;

/** Those that can weaken or redirect traffic. Whole groups, so that a new option is shown without anyone listing it. */
export const STEERING = [SITES, TRAFFIC, RECORDINGS, HISTORY, ORIGINS].flatMap(Object.keys) as (keyof Options)[];
/** Those that decide what a daemon does with traffic. */
export const BEHAVIOUR = [...STEERING, ...Object.keys(LIMITS)] as (keyof Options)[];

export const OPTION_DEFAULTS: Options = {
  ...DEFAULTS,
  ...Object.fromEntries(
    Object.entries<Option>(OPTIONS).flatMap(([key, each]) => ('default' in each ? [[key, each.default]] : [])),
  ),
};
