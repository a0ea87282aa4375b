import { BROWSER_FLAGS, ENV_FLAGS, ENV_FORMATS, SHELL_ALIASES } from '../options/clients.ts';
import type { OptionTable } from '../options/option.ts';
import { MCP_FLAGS, TRAFFIC_FLAGS } from '../options/reading.ts';
import { VIEWING } from '../options/recordings.ts';
import { SELECTION } from '../options/selection.ts';

export interface Command {
  /** What follows `mumpsimus` in the help text. */
  usage: string;
  help: string;
  /** More for the command's own help text. */
  details?: string;
  /** The only options that bear on it. Without this, all do. */
  options?: readonly string[];
  /** Flags of its own, which config.json has no keys for. */
  flags?: OptionTable;
  /** What may follow the command's name: any one word, any number of words, or one of these. */
  operand?: 'any' | 'many' | readonly string[];
}

export const START: Command = { usage: '', help: 'Start the proxy and the web logger' };

const BORROWING = 'It uses the running proxy, or starts one for as long as it lasts.';

export const COMMANDS = {
  logger: { usage: 'logger', help: 'Start the proxy, but show and record only what matches', flags: SELECTION },
  init: {
    usage: 'init [HOST]',
    help: 'Make the home and a typed site file for HOST',
    details: 'HOST is such as example.com or localhost:3000, or default for all hosts. Nothing is overwritten.',
    options: ['home'],
    operand: 'any',
  },
  browser: {
    usage: 'browser [URL] [-- FLAG...]',
    help: 'Open a browser that uses the proxy',
    details: `It is Chrome, Chromium, Edge or Firefox, on a profile of its own, and gets each FLAG.\n${BORROWING}`,
    flags: BROWSER_FLAGS,
    operand: 'any',
  },
  run: { usage: 'run -- CMD...', help: 'Run one command through the proxy', details: BORROWING },
  env: {
    usage: 'env [SHELL|docker]',
    help: "Print run's variables for a shell or for Docker",
    details: [
      'SHELL is sh, bash, zsh, fish, powershell or cmd. The proxy must be running.',
      '  eval "$(mumpsimus env)"',
      '  docker run $(mumpsimus env docker) IMAGE',
    ].join('\n'),
    options: ['home', 'port'],
    flags: ENV_FLAGS,
    operand: [...ENV_FORMATS, ...Object.keys(SHELL_ALIASES)],
  },
  traffic: {
    usage: 'traffic [FILTER | show ID]',
    help: "List the running proxy's exchanges, or print one",
    details: "FILTER is such as 'host:example.com status:5xx'.",
    options: ['home', 'port'],
    flags: TRAFFIC_FLAGS,
    operand: 'many',
  },
  view: {
    usage: 'view FILE...',
    help: 'Open HAR files in the web logger',
    details: "FILE is a HAR file, or Playwright's zip of one. It runs beside a running proxy, until Ctrl-C.",
    options: ['home', 'loggerPort'],
    flags: VIEWING,
    operand: 'many',
  },
  mcp: {
    usage: 'mcp',
    help: "Let an agent read the running proxy's traffic",
    details: 'It is a Model Context Protocol server on stdin and stdout, for the agent to start.',
    options: ['home', 'port'],
    flags: MCP_FLAGS,
  },
  ca: {
    usage: 'ca [path|print|renew]',
    help: 'Show the CA and how to trust it',
    details: [
      "  path   Print the path of the CA's certificate",
      '  print  Print the certificate, as PEM',
      '  renew  Make a new CA, and keep the old one as a backup',
    ].join('\n'),
    options: ['home'],
    operand: ['path', 'print', 'renew'],
  },
  doctor: {
    usage: 'doctor',
    help: 'Check ports, home, CA, trust and site files',
    options: ['home', 'port', 'host', 'loggerPort', 'logger', 'use'],
  },
  pipe: { usage: 'pipe FILTER', help: 'UNIX filters over raw HTTP messages' },
} as const satisfies Record<string, Command>;

export type CommandName = keyof typeof COMMANDS;
