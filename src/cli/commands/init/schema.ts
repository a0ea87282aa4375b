import fs from 'node:fs';
import path from 'node:path';
import { type Home, saveInHome } from '../../../home/paths.ts';
import { OPTION_DEFAULTS, OPTIONS, type Option, type Options } from '../../../options/table.ts';
import { readTextFile } from '../../../text/saved-text.ts';

const SCHEMA_FILE = 'config.schema.json';
const LINE = `"$schema": "./${SCHEMA_FILE}"`;

function propertyOf(key: keyof Options): object {
  const { kind, help }: Option = OPTIONS[key];
  const usual = OPTION_DEFAULTS[key];
  // The help of a switch that is on by default is that of its `--no-` flag.
  const description = usual === true ? `When false: ${help}` : help;
  return { description, default: usual, anyOf: [...kind.forms, { type: 'null' }] };
}

/** The JSON Schema of config.json. The two `allow` keys are VS Code's. */
export function configSchema(): object {
  const liveLoggerPort = { ...propertyOf('loggerPort'), description: 'Prefer "loggerPort"', doNotSuggest: true };
  const options = Object.keys(OPTIONS).map((key) => [key, propertyOf(key as keyof Options)]);
  return {
    $schema: 'http://json-schema.org/draft-07/schema#',
    description: 'The options of Mumpsimus. `mumpsimus init` writes this file anew.',
    allowComments: true,
    allowTrailingCommas: true,
    type: 'object',
    properties: { $schema: { type: 'string' }, liveLoggerPort, ...Object.fromEntries(options) },
    additionalProperties: false,
  };
}

/** Writes this version's schema, and names it in a config.json that is still empty. Returns what to tell the user. */
export function giveSchema(home: Home): string[] {
  const schema = path.join(home.dir, SCHEMA_FILE);
  saveInHome(schema, `${JSON.stringify(configSchema(), null, 2)}\n`);
  const lines = [`Wrote   ${schema}`];
  const stats = fs.lstatSync(home.config, { throwIfNoEntry: false });
  const text = fs.existsSync(home.config) ? readTextFile(home.config) : '';
  if (/^(?:\{\s*\})?$/.test(text.trim()) && !stats?.isSymbolicLink()) {
    saveInHome(home.config, `{\n  ${LINE}\n}\n`);
    return [...lines, `Wrote   ${home.config}`];
  }
  return text.includes('"$schema"') ? lines : [...lines, `For completion in ${home.config}, add this to it: ${LINE}`];
}
