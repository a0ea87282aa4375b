import { findHome, type Home } from '../../home/paths.ts';
import { readConfig } from './config-file.ts';
import { OPTION_DEFAULTS, type Options } from './table.ts';

type AlwaysSet = 'port' | 'host' | 'loggerPort' | 'logger' | 'use' | 'quiet' | 'logLevel' | 'logFormat';

/** The flags over config.json over the defaults. Paths are full, sizes in bytes, times in milliseconds. */
export interface Settings extends Omit<Options, 'home' | AlwaysSet>, Required<Pick<Options, AlwaysSet>> {
  home: Home;
  /** What the command line itself gave. */
  flags: Options;
}

/** The `config` that site files' factories get. */
export function siteConfig({ home, flags: _, ...options }: Settings): object {
  return { ...options, home: home.dir, liveLoggerPort: options.loggerPort };
}

export function loadSettings(flags: Options): Settings {
  let home = findHome(flags.home);
  let config = readConfig(home.config);
  if (config.home && !flags.home && !process.env.MUMPSIMUS_HOME) {
    home = findHome(config.home);
    config = { ...readConfig(home.config), ...config };
  }
  return { ...OPTION_DEFAULTS, ...config, ...flags, home, flags } as Settings;
}
