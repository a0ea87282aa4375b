import { list, onOrOff, size, text } from '../../../options/kinds.ts';
import { flagName, type Option, type OptionTable, type Values } from '../../../options/table.ts';
import { mediaTest } from '../../../pipe/media-pattern.ts';
import { UsageError } from '../../../text/errors.ts';
import { suggestion } from '../../../text/suggest.ts';
import { DEFAULTS } from '../../../transport/options.ts';
import { readCommandLine } from '../../options/flags.ts';

const FLAGS = {
  verbose: { kind: onOrOff, short: 'v', help: 'Log the headers too' },
  quiet: { kind: onOrOff, short: 'q', help: 'Log nothing but errors' },
  command: { kind: list(text('CMD')), short: 'c', help: 'A shell command, run once for each message' },
  type: { kind: list(text('TYPE')), short: 't', help: "Only bodies of this media type, such as 'image/*'; repeatable" },
  maxHeaderSize: { kind: size, help: 'The largest header block (default: 256kb)' },
  maxRuleBody: { kind: size, help: 'The largest body that CMD gets or gives (default: 64mb)' },
  help: { kind: onOrOff, short: 'h', help: 'Show this text' },
} satisfies OptionTable;
type Flag = keyof typeof FLAGS;

const OPTIONS_HELP = Object.entries<Option>(FLAGS)
  .map(
    ([key, { short, kind, help }]) =>
      `${`  ${short ? `-${short}, ` : ''}--${flagName(key)} ${kind.hint}`.padEnd(26)}${help}`,
  )
  .join('\n');

export const HELP = `Usage: mumpsimus pipe FILTER [options]

Each filter reads HTTP requests or responses on stdin, any number in a row.

Filters:
  log [-v] [-q]           Pass them unchanged, with a line for each on stderr
  headers -c CMD          Pass each header block, start line included, through CMD
  body -c CMD [-t TYPE]   Pass each body, unchunked and decompressed, through CMD
  dup                     Copy them to stdout and stderr
  noop                    Copy them to stdout
  null                    Discard them

Options:
${OPTIONS_HELP}

Example:
  curl -si --raw http://localhost:3000/ | mumpsimus pipe body -t 'text/*' -c 'tr a-z A-Z'
`;

/** The flags of each filter, besides --max-header-size. */
const FILTERS = {
  log: ['verbose', 'quiet'],
  headers: ['command'],
  body: ['command', 'type', 'maxRuleBody'],
  dup: [],
  noop: [],
  null: [],
} satisfies Record<string, Flag[]>;
type FilterName = keyof typeof FILTERS;

export type PipeSettings = Exclude<ReturnType<typeof readFlags>, 'help'>;

function filterNamed(name: string | undefined): FilterName {
  if (name !== undefined && Object.hasOwn(FILTERS, name)) return name as FilterName;
  const names = Object.keys(FILTERS);
  const problem = name === undefined ? 'Name a filter.' : `There is no filter "${name}".${suggestion(name, names)}`;
  throw new UsageError(`${problem} The filters of "mumpsimus pipe" are ${names.join(', ')}.`);
}

/** Reads what follows the word `pipe`. Throws `UsageError`. */
export function readFlags(args: string[]) {
  const name = args.find((word) => Object.hasOwn(FILTERS, word));
  const unknown = (written: string, advice = ''): string =>
    `"${name ? `pipe ${name}` : 'pipe'}" has no option ${written}.${advice} See "mumpsimus pipe --help".`;
  // The parser would read `-crev` as four flags.
  const spaced = args.flatMap((word, at) =>
    /^-[ct][^=]/.test(word) && !/^-[ct]$/.test(args[at - 1] ?? '') ? [word.slice(0, 2), word.slice(2)] : word,
  );
  const line = readCommandLine(spaced, { flagsOf: () => FLAGS, unknown });
  const given: Values<typeof FLAGS> = line.given;
  const words = [...line.words, ...line.rest];
  if (given.help) return 'help' as const;
  const filter = filterNamed(words[0]);
  const allowed: string[] = [...FILTERS[filter], 'maxHeaderSize'];
  for (const [key, { short }] of Object.entries<Option>(FLAGS)) {
    if (key in given && !allowed.includes(key))
      throw new UsageError(unknown(short ? `-${short}` : `--${flagName(key)}`));
  }
  const [command = '', ...moreCommands] = given.command ?? [];
  if (allowed.includes('command') && (command.trim() === '' || moreCommands.length > 0)) {
    throw new UsageError(`"pipe ${filter}" needs one command, as in -c 'sed s/old/new/'. Join several with "|".`);
  }
  if (words.length > 1) {
    const advice = command ? 'Put the whole command in quotes' : 'Input comes on stdin, as with "< FILE"';
    throw new UsageError(`"pipe ${filter}" does not take "${words[1]}". ${advice}.`);
  }
  const { verbose = false, quiet = false, maxHeaderSize, maxRuleBody } = { ...DEFAULTS, ...given };
  return { filter, verbose, quiet, command, takesType: mediaTest(given.type ?? []), maxHeaderSize, maxRuleBody };
}
