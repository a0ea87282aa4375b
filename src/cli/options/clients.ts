import type { OptionTable, Values } from './option.ts';
import * as kind from './values.ts';

export const CLIENTS = {
  browser: { kind: kind.program, help: 'What `mumpsimus browser` opens: chrome, edge, firefox, or a program' },
} satisfies OptionTable;

export const BROWSER_FLAGS = {
  fresh: { kind: kind.onOrOff, help: 'Use an empty profile, which is deleted afterwards' },
} satisfies OptionTable;
export type BrowserFlags = Values<typeof BROWSER_FLAGS>;

export const ENV_FORMATS = ['sh', 'fish', 'powershell', 'cmd', 'docker'] as const;
export type EnvFormat = (typeof ENV_FORMATS)[number];

/** Other names of those shells. */
export const SHELL_ALIASES: Record<string, EnvFormat> = { bash: 'sh', zsh: 'sh', dash: 'sh', pwsh: 'powershell' };

export const ENV_FLAGS = {
  unset: { kind: kind.onOrOff, help: 'Print what puts the variables back as they were' },
} satisfies OptionTable;
export type EnvFlags = Values<typeof ENV_FLAGS>;
