// yargs' parser is used by itself here. All of yargs takes five times as long to load, and only --help needs it.
import parse from 'yargs-parser';
import { isScriptName } from '../../sites/names.ts';
import { UsageError } from '../../text/errors.ts';
import { suggestion } from '../../text/suggest.ts';
import { COMMANDS, type Command, type CommandName } from '../commands/table.ts';
import { ABOUT, flagName, OPTIONS, type Options, type OptionTable, SELECTION, type Selection } from './table.ts';

export interface Invocation {
  command?: CommandName;
  /** The word after the command's name. */
  operand?: string;
  /** The words that are another program's. */
  rest: string[];
  flags: Options;
  selection: Selection;
  help: boolean;
  version: boolean;
}

const FLAGS = Object.entries({ ...OPTIONS, ...SELECTION, ...ABOUT } as OptionTable).map(([key, option]) => ({
  ...option,
  key,
  name: flagName(key),
}));
const SWITCHES = FLAGS.filter(({ kind }) => kind.takes === 'switch').map(({ name }) => name);
const VALUED = FLAGS.map(({ name }) => name).filter((name) => !SWITCHES.includes(name));

const PARSER: parse.Options = {
  boolean: SWITCHES,
  string: VALUED,
  narg: Object.fromEntries(VALUED.map((name) => [name, 1])),
  alias: Object.fromEntries(FLAGS.flatMap(({ name, short }) => (short ? [[name, short]] : []))),
  configuration: {
    'camel-case-expansion': false,
    'dot-notation': false,
    'halt-at-non-option': true,
    // A filter may begin with a minus sign.
    'nargs-eats-options': true,
    'parse-numbers': false,
    'parse-positional-numbers': false,
    'strip-aliased': true,
  },
};

function unknownFlag(written: string, command: string | undefined): UsageError {
  const names = FLAGS.map(({ name }) => `--${name}`).concat('--no-logger');
  const letter = /^-([a-z])$/.exec(written)?.[1];
  const guess = letter && names.find((name) => name[2] === letter);
  const advice = guess ? ` Did you mean ${guess}?` : suggestion(written, names);
  const aside =
    command === 'browser' ? ` The browser's own flags go last, after --: mumpsimus browser URL -- ${written}` : '';
  return new UsageError(`Unknown option ${written}.${advice}${aside}`);
}

/** Refuses what the parser would read in silence as something else, such as `--quiet=yes` as false. */
function checkWords(words: string[], command: string | undefined): void {
  for (let index = 0; index < words.length; index++) {
    const [, written, value] = /^(-[^=]+)(?:=(.*))?$/s.exec(words[index] as string) ?? [];
    if (!written || words[index] === '--') continue;
    const name = written.slice(2);
    if (!written.startsWith('--')) {
      const stray = [...written.slice(1)].some((letter) => !FLAGS.some(({ short }) => short === letter));
      if (stray) throw unknownFlag(written.replace(/\d+$/, ''), command);
    } else if (VALUED.includes(name)) {
      const next = value ?? words[++index];
      if (next === undefined || (value === undefined && /^--(?:$|[a-z])/.test(next))) {
        throw new UsageError(
          `${written} needs a value: ${written} ${FLAGS.find((flag) => flag.name === name)?.kind.hint}`,
        );
      }
    } else if (!SWITCHES.includes(name.replace(/^no-/, ''))) {
      throw unknownFlag(written, command);
    } else if (value !== undefined && (name.startsWith('no-') || (value !== 'true' && value !== 'false'))) {
      throw new UsageError(`${written} takes no value, but was given ${JSON.stringify(value)}.`);
    }
  }
}

/** Splits the flags from the other words. The first word after `run` or `pipe` ends the flags, as `--` does. */
function split(args: string[]): { flagWords: string[]; words: string[]; rest: string[] } {
  const flagWords: string[] = [];
  const words: string[] = [];
  let rest = args;
  while (rest.length > 0 && words[0] !== 'pipe') {
    const taken = rest.slice(0, rest.length - parse(rest, PARSER)._.length);
    checkWords(taken, words[0]);
    rest = rest.slice(taken.length);
    flagWords.push(...taken);
    if (taken.at(-1) === '--' || words[0] === 'run') break;
    words.push(...rest.splice(0, 1));
  }
  return { flagWords, words, rest };
}

function readFlags(parsed: parse.Arguments, table: OptionTable): Record<string, unknown> {
  const given = FLAGS.filter(({ key, name }) => key in table && name in parsed);
  return Object.fromEntries(
    given.map(({ key, name, kind }) => {
      const value = kind.takes === 'many' ? parsed[name] : [parsed[name]].flat().at(-1);
      return [key, kind.read(value, { name: `--${name}`, folder: '.' })];
    }),
  );
}

/** What a word that stands where a command belongs is likely to mean. */
function commandAdvice(word: string): string {
  if (/^\d+$/.test(word)) return ` To listen on that port: mumpsimus --port ${word}`;
  if (isScriptName(word)) return ' To run a site file for every host: mumpsimus --use FILE';
  if (/\.har$/i.test(word)) return ' To answer from a HAR file: mumpsimus --replay FILE';
  if (/[.:]|^localhost$/.test(word)) return ' To open a site through the proxy: mumpsimus browser URL';
  if (word === 'version') return ' Did you mean --version?';
  return suggestion(word, Object.keys(COMMANDS)) || ' `mumpsimus` alone starts the proxy, and Ctrl-C stops it.';
}

function commandNamed(word: string | undefined): CommandName | undefined {
  if (word === undefined || Object.hasOwn(COMMANDS, word)) return word as CommandName | undefined;
  throw new UsageError(`Unknown command ${JSON.stringify(word)}.${commandAdvice(word)}`);
}

function checkOperands(name: CommandName, [first, second]: string[]): void {
  const { operand, usage }: Command = COMMANDS[name];
  const extra = operand ? second : first;
  if (extra !== undefined) throw new UsageError(`Unexpected ${JSON.stringify(extra)}. Usage: mumpsimus ${usage}`);
  if (first !== undefined && typeof operand === 'object' && !operand.includes(first)) {
    const advice = suggestion(first, operand) || ` Usage: mumpsimus ${usage}`;
    throw new UsageError(`Unknown action ${JSON.stringify(first)}.${advice}`);
  }
}

export function parseArguments(args: string[]): Invocation {
  const { flagWords, words, rest } = split([...args]);
  const parsed = parse(flagWords, PARSER);
  const askedForHelp = words[0] === 'help' && Boolean(words.shift());
  const command = commandNamed(words[0]);
  const operands = words.slice(1);
  if (command !== 'run' && command !== 'browser' && command !== 'pipe') operands.push(...rest.splice(0));
  if (command) checkOperands(command, operands);
  else if (operands.length > 0) throw new UsageError('To run a command through the proxy: mumpsimus run -- CMD...');

  const selection: Selection = readFlags(parsed, SELECTION);
  const [selecting] = Object.keys(selection);
  if (selecting && command !== 'logger') {
    throw new UsageError(`--${flagName(selecting)} belongs to the command \`mumpsimus logger\`.`);
  }
  const [help, version] = [askedForHelp || parsed.help === true, parsed.version === true];
  return { command, operand: operands[0], rest, flags: readFlags(parsed, OPTIONS), selection, help, version };
}
