// Every option, once. The flags, the keys of config.json, the help text and the type of the settings come from here.
import { DEFAULTS } from '../../http/options.ts';
import { CLIENTS } from './clients.ts';
import { LIMITS } from './limits.ts';
import { LISTENING } from './listening.ts';
import type { Option, OptionTable, Values } from './option.ts';
import { ORIGINS } from './origins.ts';
import { RECORDINGS } from './recordings.ts';
import { TRAFFIC } from './traffic.ts';
import * as kind from './values.ts';

export type { Option, OptionTable, Values };

const OUTPUT = {
  quiet: { kind: kind.onOrOff, default: false, short: 'q', help: 'Print no line per exchange' },
  logLevel: {
    kind: kind.choice('trace', 'debug', 'info', 'warn', 'error', 'fatal', 'silent'),
    default: 'info',
    help: 'trace, debug, info, warn, error, fatal or silent',
  },
  logFormat: { kind: kind.choice('pretty', 'json'), default: 'pretty', help: 'Lines for people, or JSON objects' },
} satisfies OptionTable;

/** By their headings in the help text. */
export const OPTION_GROUPS: Record<string, OptionTable> = {
  Listening: LISTENING,
  Output: OUTPUT,
  Traffic: TRAFFIC,
  Recordings: RECORDINGS,
  Origins: ORIGINS,
  Limits: LIMITS,
  Browser: CLIENTS,
};

export const OPTIONS = { ...LISTENING, ...OUTPUT, ...TRAFFIC, ...RECORDINGS, ...ORIGINS, ...LIMITS, ...CLIENTS };
export type Options = Values<typeof OPTIONS>;

/** The options that decide what a daemon does with traffic. */
export const BEHAVIOUR = Object.keys({ ...TRAFFIC, ...RECORDINGS, ...ORIGINS, ...LIMITS }) as (keyof Options)[];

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
