// Every option, once. The flags, the keys of config.json, the help text and the type of the settings come from here.
import { DEFAULTS } from '../../http/options.ts';
import * as kind from './values.ts';

export interface Option<Value = unknown> {
  kind: kind.Kind<Value>;
  help: string;
  default?: Value;
  /** A one-letter flag. */
  short?: string;
}

export type OptionTable = Record<string, Option>;

/** What a table's options hold once they are read. */
export type Values<Table extends OptionTable> = { [Key in keyof Table]?: ReturnType<Table[Key]['kind']['read']> };

const [FILE, HOSTS] = [kind.path('FILE'), kind.list(kind.text('HOST'))];

const LISTENING = {
  home: { kind: kind.path('DIR'), help: 'The home folder; also MUMPSIMUS_HOME' },
  port: { kind: kind.port, default: 8080, help: "The proxy's port; 0 picks a free one" },
  host: {
    kind: kind.address,
    default: '127.0.0.1',
    help: "The proxy's address; beyond loopback, add --auth or --allow",
  },
  loggerPort: { kind: kind.port, default: 8411, help: "The web logger's port; 0 picks a free one" },
  logger: { kind: kind.onOrOff, default: true, help: 'Start without the web logger' },
  auth: { kind: kind.text('USER:PASSWORD'), help: 'What clients must give to use the proxy' },
  allow: { kind: kind.list(kind.text('CIDR')), help: 'A network whose clients are served' },
} satisfies OptionTable;

const OUTPUT = {
  quiet: { kind: kind.onOrOff, default: false, short: 'q', help: 'Print no line per exchange' },
  logLevel: {
    kind: kind.choice('trace', 'debug', 'info', 'warn', 'error', 'fatal', 'silent'),
    default: 'info',
    help: 'trace, debug, info, warn, error, fatal or silent',
  },
  logFormat: { kind: kind.choice('pretty', 'json'), default: 'pretty', help: 'Lines for people, or JSON objects' },
} satisfies OptionTable;

const TRAFFIC = {
  use: { kind: kind.list(FILE), default: [], help: 'A site file that runs for every host' },
  har: { kind: FILE, help: 'Write exchanges to a HAR file as they finish' },
  replay: { kind: FILE, help: 'Answer from a HAR file, without the network' },
  passthrough: { kind: HOSTS, help: 'Tunnel this host without decrypting' },
  decrypt: { kind: kind.choice('all', 'sites'), help: 'With sites, decrypt only hosts that have a site file' },
  reverse: { kind: kind.text('URL'), help: 'Send clients that know of no proxy to this origin' },
  transparent: { kind: kind.onOrOff, help: 'Send such clients to the host in their Host header or SNI' },
} satisfies OptionTable;

const ORIGINS = {
  upstreamCa: { kind: kind.list(FILE), help: 'More certificates to trust for origins' },
  insecure: { kind: HOSTS, help: "Do not verify this host's certificate" },
  clientCert: { kind: kind.byHost(FILE), help: 'A certificate and its key (PEM) to present to a host' },
  resolve: { kind: kind.byHost(kind.text('ADDRESS')), help: 'Connect to this address for a host' },
  upstreamProxy: { kind: kind.text('URL'), help: 'A parent proxy: http, https or socks5' },
} satisfies OptionTable;

const LIMITS = {
  maxHeaderSize: { kind: kind.size, help: 'A header block' },
  maxRuleBody: { kind: kind.size, help: 'A body held for a rule, after decoding' },
  maxRecordedBody: { kind: kind.size, help: 'A recorded body' },
  maxExchanges: { kind: kind.count, help: 'Recorded exchanges' },
  maxTrafficSize: { kind: kind.size, help: 'All recorded traffic' },
  connectTimeout: { kind: kind.time, help: 'Reaching an origin' },
  activeTimeout: { kind: kind.time, help: "An origin's silence within an exchange; 0 for no deadline" },
  idleTimeout: { kind: kind.time, help: 'Keeping an unused connection' },
  connectionLifetime: { kind: kind.time, help: 'Reusing a connection; 0 for no bound' },
  maxConnectionsPerHost: { kind: kind.count, help: 'HTTP/1 connections to one origin; 0 for no bound' },
} satisfies Record<keyof typeof DEFAULTS, Option<number>>;

const CLIENTS = {
  browser: { kind: kind.program, help: 'What `mumpsimus browser` opens: a name on PATH, or a path' },
} satisfies OptionTable;

/** By their headings in the help text. */
export const OPTION_GROUPS: Record<string, OptionTable> = {
  Listening: LISTENING,
  Output: OUTPUT,
  Traffic: TRAFFIC,
  Origins: ORIGINS,
  Limits: LIMITS,
  Browser: CLIENTS,
};

export const OPTIONS = { ...LISTENING, ...OUTPUT, ...TRAFFIC, ...ORIGINS, ...LIMITS, ...CLIENTS };
export type Options = Values<typeof OPTIONS>;

/** The options that decide what a daemon does with traffic. */
export const BEHAVIOUR = Object.keys({ ...TRAFFIC, ...ORIGINS, ...LIMITS }) as (keyof Options)[];

export const OPTION_DEFAULTS: Options = {
  ...DEFAULTS,
  ...Object.fromEntries(
    Object.entries<Option>(OPTIONS).flatMap(([key, option]) => ('default' in option ? [[key, option.default]] : [])),
  ),
};

/** The flags of `mumpsimus logger`. They narrow one sitting, so config.json has no keys for them. */
export const SELECTION = {
  url: { kind: kind.list(kind.text('TEXT')), help: 'URLs that hold this text' },
  status: { kind: kind.list(kind.text('STATUS')), help: 'This status, such as 404 or 5xx' },
  grep: { kind: kind.list(kind.text('TEXT')), help: 'Decoded response bodies that hold this text' },
  regex: { kind: kind.onOrOff, short: 'r', help: 'Read --grep as a regular expression' },
  ignoreCase: { kind: kind.onOrOff, short: 'i', help: 'Let --grep ignore letter case' },
  filter: { kind: kind.list(kind.text('FILTER')), help: "A filter, such as 'host:example.com -type:image'" },
} satisfies OptionTable;
export type Selection = Values<typeof SELECTION>;

export const ABOUT = {
  help: { kind: kind.onOrOff, short: 'h', help: 'Show this text' },
  version: { kind: kind.onOrOff, short: 'v', help: 'Show the version' },
} satisfies OptionTable;

/** `loggerPort` as `logger-port`. */
export function flagName(key: string): string {
  return key.replace(/[A-Z]/g, (letter) => `-${letter.toLowerCase()}`);
}
