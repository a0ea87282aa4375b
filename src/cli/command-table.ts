export interface Command {
  /** What follows `mumpsimus` in the help text. */
  usage: string;
  help: string;
  /** What the one word after the command's name may be, where it takes one. */
  operand?: 'any' | readonly string[];
}

export const START: Command = { usage: '', help: 'Start the proxy and the web logger' };

export const COMMANDS = {
  logger: { usage: 'logger', help: 'The same, but show and record only what matches' },
  init: { usage: 'init [HOST]', help: 'Make the home and a typed site file for HOST', operand: 'any' },
  browser: { usage: 'browser [URL] [-- FLAG...]', help: 'Open a browser that uses the proxy', operand: 'any' },
  run: { usage: 'run -- CMD...', help: 'Run one command through the proxy' },
  ca: { usage: 'ca [path|print|renew]', help: 'Show the CA and how to trust it', operand: ['path', 'print', 'renew'] },
  doctor: { usage: 'doctor', help: 'Check ports, home, CA, trust and site files' },
  pipe: { usage: 'pipe FILTER', help: 'UNIX filters over raw HTTP messages' },
} as const satisfies Record<string, Command>;

export type CommandName = keyof typeof COMMANDS;
