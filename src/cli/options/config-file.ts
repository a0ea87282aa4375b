import path from 'node:path';
import { codeOf, UsageError, UserError } from '../../text/errors.ts';
import { jsonMistake, placeOf } from '../../text/json-mistake.ts';
import { reasonOf } from '../../text/reason.ts';
import { readTextFile } from '../../text/saved-text.ts';
import { suggestion } from '../../text/suggest.ts';
import { OPTIONS, type Options, type OptionTable } from './table.ts';
import { onOrOff } from './values.ts';

/** Other names for options. The option's own key wins over them. */
const ALIASES: Record<string, keyof Options> = { liveLoggerPort: 'loggerPort', noLogger: 'logger' };

function syntaxError(text: string, file: string, cause: unknown): UserError {
  const { reason, place } = jsonMistake(text, cause);
  return new UserError(
    `${file}${place ? `:${place.line}:${place.column}` : ''} is not valid JSON: ${reason}.\n` +
      'JSON has double quotes around keys and text, doubled backslashes, no comments, and no comma after a last item.',
  );
}

function parseObject(text: string, file: string): object {
  let parsed: unknown;
  try {
    parsed = text.trim() ? JSON.parse(text) : {};
  } catch (error) {
    throw syntaxError(text, file, error);
  }
  if (typeof parsed === 'object' && parsed !== null && !Array.isArray(parsed)) return parsed;
  throw new UserError(`${file} must hold one JSON object, such as { "port": 8080 }.`);
}

function readIfThere(file: string): string {
  try {
    return readTextFile(file);
  } catch (error) {
    if (codeOf(error) === 'ENOENT' || codeOf(error) === 'ENOTDIR') return '';
    throw new UserError(`Cannot read ${file}: ${reasonOf(error)}. Fix that, or choose another home with --home.`);
  }
}

/** The options in a config.json. A missing or empty file has none, and a `null` leaves an option unset. */
export function readConfig(file: string): Options {
  const text = readIfThere(file);
  const folder = path.dirname(file);
  const options: Record<string, unknown> = {};
  for (const [written, given] of Object.entries(parseObject(text, file))) {
    const quoted = JSON.stringify(written);
    const where = `${file}:${placeOf(text, text.indexOf(quoted)).line}`;
    const key = Object.hasOwn(ALIASES, written) ? (ALIASES[written] as string) : written;
    const option = Object.hasOwn(OPTIONS, key) ? (OPTIONS as OptionTable)[key] : undefined;
    if (!option) {
      const names = Object.keys({ ...OPTIONS, ...ALIASES }).map((name) => `"${name}"`);
      const advice = suggestion(written, names) || ' The keys are the flags of `mumpsimus --help`, in camel case.';
      throw new UsageError(`${where}: unknown key ${quoted}.${advice}`);
    }
    if (given === null || (key !== written && key in options)) continue;
    const place = { name: `${where}: ${quoted}`, folder };
    options[key] = written === 'noLogger' ? !onOrOff.read(given, place) : option.kind.read(given, place);
  }
  return options;
}
