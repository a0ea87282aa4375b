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

export { flagName } from './option.ts';
export { SELECTION, type Selection } from './selection.ts';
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

export const ABOUT = {
  help: { kind: kind.onOrOff, short: 'h', help: 'Show this text' },
  version: { kind: kind.onOrOff, short: 'v', help: 'Show the version' },
} satisfies OptionTable;
