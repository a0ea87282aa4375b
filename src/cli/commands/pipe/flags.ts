import { parseArgs } from 'node:util';
import { DEFAULTS } from '../../../http/options.ts';
import { mediaTest } from '../../../pipe/media-pattern.ts';
import { UsageError } from '../../../text/errors.ts';
import { suggestion } from '../../../text/suggest.ts';
import { size } from '../../options/values.ts';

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
  -v, --verbose           Log the headers too
  -q, --quiet             Log nothing but errors
  -c, --command CMD       A shell command, run once for each message
  -t, --type TYPE         Only bodies of this media type, such as 'image/*'; repeatable
  --max-header-size SIZE  The largest header block (default: 256kb)
  --max-rule-body SIZE    The largest body that CMD gets or gives (default: 64mb)
  -h, --help              Show this text

Example:
  curl -si --raw http://localhost:3000/ | mumpsimus pipe body -t 'text/*' -c 'tr a-z A-Z'
`;

const FLAGS = {
  verbose: { type: 'boolean', short: 'v' },
  quiet: { type: 'boolean', short: 'q' },
  command: { type: 'string', short: 'c' },
  type: { type: 'string', short: 't' },
  'max-header-size': { type: 'string' },
  'max-rule-body': { type: 'string' },
  help: { type: 'boolean', short: 'h' },
} as const;
type Flag = keyof typeof FLAGS;

/** The flags of each filter, besides --max-header-size. */
const FILTERS = {
  log: ['verbose', 'quiet'],
  headers: ['command'],
  body: ['command', 'type', 'max-rule-body'],
  dup: [],
  noop: [],
  null: [],
} satisfies Record<string, Flag[]>;
type FilterName = keyof typeof FILTERS;

export interface PipeSettings {
  filter: FilterName;
  verbose: boolean;
  quiet: boolean;
  command: string;
  takesType(mediaType: string): boolean;
  maxHeaderSize: number;
  maxRuleBody: number;
}

function filterNamed(name: string | undefined): FilterName {
  if (name !== undefined && Object.hasOwn(FILTERS, name)) return name as FilterName;
  const names = Object.keys(FILTERS);
  const problem = name === undefined ? 'Name a filter.' : `There is no filter "${name}".${suggestion(name, names)}`;
  throw new UsageError(`${problem} The filters of "mumpsimus pipe" are ${names.join(', ')}.`);
}

/** Reads what follows the word `pipe`. Throws `UsageError`. */
export function readFlags(args: string[]): PipeSettings | 'help' {
  const { tokens, values, positionals } = parseArgs({ args, options: FLAGS, strict: false, tokens: true });
  if (values.help) return 'help';
  const filter = filterNamed(positionals[0]);
  const allowed: string[] = [...FILTERS[filter], 'max-header-size'];
  const given: Partial<Record<Flag, string[]>> = {};
  for (const token of tokens) {
    if (token.kind !== 'option') continue;
    if (!allowed.includes(token.name)) {
      const near = suggestion(
        token.rawName,
        allowed.map((name) => `--${name}`),
      );
      throw new UsageError(`"pipe ${filter}" has no option ${token.rawName}.${near} See "mumpsimus pipe --help".`);
    }
    const name = token.name as Flag;
    const takesValue = FLAGS[name].type === 'string';
    if (takesValue ? !token.value?.trim() : token.value !== undefined) {
      throw new UsageError(`${token.rawName} ${takesValue ? 'needs a value' : 'takes no value'}.`);
    }
    given[name] = [...(given[name] ?? []), token.value ?? ''];
  }
  if (allowed.includes('command') && given.command?.length !== 1) {
    throw new UsageError(`"pipe ${filter}" needs one command, as in -c 'sed s/old/new/'. Join several with "|".`);
  }
  if (positionals.length > 1) {
    const advice = given.command ? 'Put the whole command in quotes' : 'Input comes on stdin, as with "< FILE"';
    throw new UsageError(`"pipe ${filter}" does not take "${positionals[1]}". ${advice}.`);
  }
  const sizeOf = (flag: Flag, usual: number): number =>
    given[flag] ? size.read(given[flag].at(-1), { name: `--${flag}`, folder: '.' }) : usual;
  return {
    filter,
    verbose: given.verbose !== undefined,
    quiet: given.quiet !== undefined,
    command: given.command?.[0] ?? '',
    takesType: mediaTest(given.type ?? []),
    maxHeaderSize: sizeOf('max-header-size', DEFAULTS.maxHeaderSize),
    maxRuleBody: sizeOf('max-rule-body', DEFAULTS.maxRuleBody),
  };
}
