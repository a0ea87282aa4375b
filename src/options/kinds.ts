// The kinds of value that options have. A flag gives text, and config.json or a program any value: each kind reads all.
import { isIP } from 'node:net';
import { sep } from 'node:path';
import { resolvePath } from '../home/paths.ts';
import { normalHost } from '../http/hosts.ts';
import { UsageError } from '../text/errors.ts';
import { suggestion } from '../text/suggest.ts';
import { BYTES, MILLISECONDS, type Units } from '../text/units.ts';
import { MAX_TIME } from '../transport/options.ts';

/** Where a value was written. */
export interface Place {
  /** For messages: `--port`, or a key with its file and line. */
  name: string;
  /** Where a relative path starts. */
  folder: string;
}

export interface Kind<Value> {
  /** A `switch` takes no value. A flag that takes `one` keeps the last, and one that takes `many` keeps all. */
  takes: 'switch' | 'one' | 'many';
  /** Stands for the value in the help text. */
  hint: string;
  /** The forms that it may have in config.json, each as a JSON Schema. */
  forms: object[];
  read(given: unknown, place: Place): Value;
}

function refuse(place: Place, wanted: string, given: unknown, advice = ''): never {
  throw new UsageError(`${place.name} must be ${wanted}, not ${JSON.stringify(given)}.${advice}`);
}

function one<Value>(
  hint: string,
  wanted: string,
  read: (text: string, place: Place) => Value | undefined,
  forms: object[] = [{ type: 'string' }],
): Kind<Value> {
  return {
    takes: 'one',
    hint,
    forms,
    read(given, place) {
      const usable = (typeof given === 'string' && given !== '') || typeof given === 'number';
      return (usable ? read(String(given), place) : undefined) ?? refuse(place, wanted, given);
    },
  };
}

function amount(hint: string, wanted: string, units: Units, most: number): Kind<number> {
  const forms = [{ type: 'integer', minimum: 0, maximum: most }, ...(units.size > 1 ? [{ type: 'string' }] : [])];
  const read = (text: string): number | undefined => {
    const [, digits, unit = ''] = /^(\d+(?:\.\d+)?) ?([a-z]*)$/.exec(text.trim().toLowerCase()) ?? [];
    const exact = Number(digits) * Number(units.get(unit));
    const value = unit ? Math.round(exact) : exact;
    return Number.isInteger(value) && value <= most ? value : undefined;
  };
  return one(hint, wanted, read, forms);
}

const NO_UNITS: Units = new Map([['', 1]]);

export const port = amount('PORT', 'a port from 0 to 65535', NO_UNITS, 65_535);
export const count = amount('N', 'a whole number', NO_UNITS, Number.MAX_SAFE_INTEGER);
export const size = amount('SIZE', 'a size such as 512kb or 5mb', BYTES, Number.MAX_SAFE_INTEGER);
export const time = amount('TIME', 'a time such as 500ms, 30s or 10m (24 days at most)', MILLISECONDS, MAX_TIME);
/** It needs a unit: whoever writes 7 does not mean milliseconds. */
export const age = one('TIME', 'a time such as 12h or 7d, or off', (text) => {
  const [, digits, unit = ''] = /^(\d+(?:\.\d+)?) ?([a-z]+)$/.exec(text.trim().toLowerCase()) ?? [];
  return /^(?:off|0)$/i.test(text) ? 0 : Math.round(Number(digits) * Number(MILLISECONDS.get(unit))) || undefined;
});

export const address = one('ADDRESS', 'an IP address or a host name, without a port', (text) =>
  isIP(text) ? text : normalHost(text),
);

export function text(hint: string): Kind<string> {
  return one(hint, 'text', (given) => given);
}

export function path(hint: string): Kind<string> {
  return one(hint, 'a path', (given, place) => resolvePath(given, place.folder));
}

/** A slash at the end stays, since it names a folder that may not exist yet. */
export const fileOrFolder = one(
  'FILE|DIR/',
  'a path',
  (given, place) => resolvePath(given, place.folder) + (/[/\\]$/.test(given) ? sep : ''),
);

/** As a shell has it: a bare name is looked for on PATH. */
export const program = one('PROGRAM', "a program's name or path", (given, place) =>
  /[/\\]/.test(given) ? resolvePath(given, place.folder) : given,
);

export const onOrOff: Kind<boolean> = {
  takes: 'switch',
  hint: '',
  forms: [{ type: 'boolean' }],
  read(given, place) {
    const word = typeof given === 'object' ? '' : String(given).toLowerCase();
    return word === 'true' || word === 'false' ? word === 'true' : refuse(place, 'true or false', given);
  },
};

export function choice<const Word extends string>(...words: Word[]): Kind<Word> {
  const wanted = `${words.slice(0, -1).join(', ')} or ${words.at(-1)}`;
  const read = (given: string, place: Place): Word =>
    words.find((word) => word === given.toLowerCase()) ?? refuse(place, wanted, given, suggestion(given, words));
  return one(words.length > 2 ? 'LEVEL' : words.join('|'), wanted, read, [{ enum: words }]);
}

export function list<Value>(item: Kind<Value>): Kind<Value[]> {
  return {
    takes: 'many',
    hint: item.hint,
    forms: [{ type: 'array', items: item.forms[0] }, ...item.forms],
    read: (given, place) => [given].flat().map((each) => item.read(each, place)),
  };
}

export const hosts = list(one('HOST', "a host or an array of hosts, or '*' for all", (given) => given));

/** `HOST=VALUE`, repeated. In config.json also an object. */
export function byHost<Value>(item: Kind<Value>): Kind<Record<string, Value>> {
  const hint = `HOST=${item.hint}`;
  const pairs = (given: unknown, place: Place): [string, unknown][] => {
    if (typeof given === 'object' && given !== null && !Array.isArray(given)) return Object.entries(given);
    const [, host, value] = (typeof given === 'string' && /^([^=]+)=(.+)$/s.exec(given)) || [];
    return host ? [[host, value]] : refuse(place, hint, given);
  };
  return {
    takes: 'many',
    hint,
    forms: [{ type: 'object', additionalProperties: item.forms[0] }, ...list(text(hint)).forms],
    read(given, place) {
      const entries = [given].flat().flatMap((each) => pairs(each, place));
      return Object.fromEntries(entries.map(([host, value]) => [host, item.read(value, place)]));
    },
  };
}
