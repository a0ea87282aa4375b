import { flagName, OPTIONS, type Options, type OptionTable } from '../../options/table.ts';
import { isScriptName } from '../../sites/names.ts';
import { UsageError } from '../../text/errors.ts';
import { nearest, suggestion } from '../../text/suggest.ts';
import { ABOUT, COMMANDS, type Command, type CommandName } from '../commands/table.ts';
import { type Grammar, readCommandLine } from './flags.ts';

const flagsOf = (name = ''): OptionTable => (COMMANDS as Record<string, Command>)[name]?.flags ?? {};

const GRAMMAR: Grammar = {
  // Every command's flags are known, so that an error can say where one belongs.
  flagsOf: (command) =>
    Object.assign({}, OPTIONS, ...Object.keys(COMMANDS).map(flagsOf), OPTIONS, ABOUT, flagsOf(command)),
  unknown(written, advice, command) {
    const aside = ` The browser's own flags go last, after --: mumpsimus browser URL -- ${written}`;
    return `Unknown option ${written}.${advice}${command === 'browser' ? aside : ''}`;
  },
  endsAt: (next, command) => command === 'pipe' || (command === 'run' && !next.startsWith('-')),
};

/** What a word that stands where a command belongs is likely to mean. */
function commandAdvice(word: string): string {
  if (/^\d+$/.test(word)) return ` To listen on that port: mumpsimus --port ${word}`;
  if (isScriptName(word)) return ' To run a site file for every host: mumpsimus --use FILE';
  if (/\.har$/i.test(word)) return ' To open it: mumpsimus view FILE. To answer from it: mumpsimus --replay FILE';
  if (/[.:]|^localhost$/.test(word)) return ' To open a site through the proxy: mumpsimus browser URL';
  if (word === 'stop') return ' `mumpsimus off` stops what `on` started. In a terminal, Ctrl-C stops it.';
  if (word === 'version') return ' Did you mean --version?';
  return suggestion(word, Object.keys(COMMANDS)) || ' `mumpsimus` alone starts the proxy, and Ctrl-C stops it.';
}

function commandNamed(word: string | undefined): CommandName | undefined {
  if (word === undefined || Object.hasOwn(COMMANDS, word)) return word as CommandName | undefined;
  throw new UsageError(`Unknown command ${JSON.stringify(word)}.${commandAdvice(word)}`);
}

function checkOperands(name: CommandName, [first, second, third]: string[]): void {
  const { operand, usage }: Command = COMMANDS[name];
  if (operand === 'many') return;
  const extra = !operand ? first : first === 'docker' && name === 'env' ? third : second;
  if (extra !== undefined) throw new UsageError(`Unexpected ${JSON.stringify(extra)}. Usage: mumpsimus ${usage}`);
  if (first !== undefined && typeof operand === 'object' && !operand.includes(first)) {
    const advice = suggestion(first, operand) || ` Usage: mumpsimus ${usage}`;
    throw new UsageError(`Unknown action ${JSON.stringify(first)}.${advice}`);
  }
}

/** `traffic -type:image` gives a negated filter term. After a space, which a filter ignores, it is no flag. */
function withNegatedTerms(args: string[]): string[] {
  return args.map((word) => (args[0] === 'traffic' && /^-(?:\w+:|\()/.test(word) ? ` ${word}` : word));
}

/** PowerShell drops the first `--` on its way to npm's launcher. `run` needs none, and `browser` gets it back here. */
function withLostDashes(args: string[]): string[] {
  if (process.platform !== 'win32' || args[0] !== 'browser' || args.includes('--')) return args;
  const ours = Object.keys({ ...OPTIONS, ...ABOUT, ...COMMANDS.browser.flags }).map(flagName);
  const isForeign = (name: string): boolean => !nearest(name, ours, 1) && !nearest(name.replace(/^no-/, ''), ours, 1);
  const at = args.findIndex((word) => word.startsWith('--') && isForeign(word.slice(2).replace(/=.*/s, '')));
  return at < 0 ? args : [...args.slice(0, at), '--', ...args.slice(at)];
}

/**
 * `operands` follow the command's name, and `rest` is another program's. `own` has the command's own flags, and `idle`
 * names those of `flags` that do nothing for it.
 */
export function parseArguments(args: string[]) {
  const { given, words, rest } = readCommandLine(withLostDashes(withNegatedTerms(args)), GRAMMAR);
  const askedForHelp = words[0] === 'help' && Boolean(words.shift());
  const command = commandNamed(words[0]);
  const operands = words.slice(1);
  if (command !== 'run' && command !== 'browser' && command !== 'pipe') operands.push(...rest.splice(0));
  if (command) checkOperands(command, operands);
  else if (operands.length > 0) throw new UsageError('To run a command through the proxy: mumpsimus run -- CMD...');

  const among = (table: OptionTable): Record<string, unknown> =>
    Object.fromEntries(Object.entries(given).filter(([key]) => key in table));
  const stray = Object.keys(given).find((key) => !(key in { ...OPTIONS, ...ABOUT, ...flagsOf(command) }));
  if (stray) {
    const owner = Object.keys(COMMANDS).find((name) => stray in flagsOf(name));
    throw new UsageError(`--${flagName(stray)} belongs to the command \`mumpsimus ${owner}\`.`);
  }
  const [flags, own]: [Options, Record<string, unknown>] = [among(OPTIONS), among(flagsOf(command))];
  const bearing = command && (COMMANDS[command] as Command).options;
  const idle = Object.keys(flags).filter((key) => bearing && !bearing.includes(key) && !(key in own));
  const [help, version] = [Boolean(given.help ?? askedForHelp), Boolean(given.version)];
  return { command, operands, rest, flags, own, idle: idle.map((key) => `--${flagName(key)}`), help, version };
}
