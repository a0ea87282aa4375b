import { findHome, type Home, homeAt, namedHome } from '../../home/paths.ts';
import { recordingDefaults } from '../../mocks/session.ts';
import { OPTION_DEFAULTS, type Options } from '../../options/table.ts';
import type { NetworkOptions } from '../../transport/options.ts';
import { readConfig } from './config-file.ts';

type AlwaysSet = 'port' | 'host' | 'loggerPort' | 'logger' | 'use' | 'quiet' | 'logLevel' | 'logFormat';

/** The flags over config.json over the defaults. Paths are full, sizes in bytes, times in milliseconds. */
export interface Settings extends Omit<Options, 'home' | AlwaysSet>, Required<Pick<Options, AlwaysSet>> {
  home: Home;
  /** What the command line itself gave. */
  flags: Options;
  shellProxy?: NetworkOptions['shellProxy'];
}

/** The `config` that site files' factories get. */
export function siteConfig({ home, flags: _, ...options }: Settings): object {
  return { ...options, home: home.dir, liveLoggerPort: options.loggerPort };
}

/**
 * The settings of a project's folder, else of the named home, else of the user's own. Unless the home was named, its
 * key `home` leads to another, whose options apply beneath its own. A project's secrets stay where they are.
 */
export function loadSettings(flags: Options, project?: Home): Settings {
  const first = project ?? findHome(flags.home);
  const config = readConfig(first.config);
  const other = config.home && !namedHome(flags.home) ? homeAt(config.home, project?.secrets) : undefined;
  const chosen = { ...(other && readConfig(other.config)), ...config, ...flags };
  return { ...OPTION_DEFAULTS, ...recordingDefaults(chosen), ...chosen, home: other ?? first, flags } as Settings;
}
