// A project's ./.mumpsimus may have come with a clone, and can run code. So it is asked about, and never used unseen.

import fs from 'node:fs';
import { findProject, type Home, homeAt, makeHome, namedHome, saveInHome } from '../../home/paths.ts';
import type { Options } from '../../options/table.ts';
import { warn } from '../../setup/programs.ts';
import { asError, UserError } from '../../text/errors.ts';
import { printable } from '../../text/printable.ts';
import { confirm } from '../ask.ts';
import { readMembers } from './json-file.ts';
import { notableRows, notableSettings } from './notable.ts';
import { loadSettings, type Settings } from './settings.ts';

/** These only look for the folder's running daemon. They run nothing of the folder's, and so ask nothing. */
const READERS = ['env', 'traffic', 'mcp'];
const WITHOUT_START_UP_TEXT = ['doctor', 'view'];

/** By the folder's real path: whether the user trusts it. */
function readAnswers(own: Home): Map<string, boolean> {
  const members = readMembers(own.projects, '{ "/code/shop/.mumpsimus": true }');
  const odd = members.find(({ value }) => typeof value !== 'boolean');
  if (odd) throw new UserError(`${odd.where}: the answer for a folder must be true or false.`);
  return new Map(members.map(({ key, value }) => [key, value === true]));
}

function remember(own: Home, project: string, trusted: boolean): void {
  // Read again, since another command may have added its answer while this one waited.
  const answers = Object.fromEntries(readAnswers(own).set(fs.realpathSync.native(project), trusted));
  makeHome(own);
  saveInHome(own.projects, `${JSON.stringify(answers, null, 2)}\n`, 0o600);
}

/** CI services set this variable. As other tools read it, an empty value, `0` and `false` mean that this is no CI. */
function isCi(): boolean {
  return !/^(?:0|false|no|off|)$/i.test(process.env.CI?.trim() ?? '');
}

async function isTrusted(project: string, own: Home, runsNothing: boolean): Promise<boolean> {
  const known = readAnswers(own).get(fs.realpathSync.native(project));
  if (known !== undefined) return known;
  if (runsNothing || isCi()) return true;
  const risk =
    `This project has site files or settings of its own, in ${printable(project)}\n` +
    'They can run any code as you, and read or redirect your traffic.';
  const trusted = await confirm(risk, 'Do you trust it?');
  if (trusted === undefined) {
    const choices = 'To use them, run `mumpsimus trust`. To ignore them, run `mumpsimus trust --refuse`.';
    throw new UserError(`${risk}\nSo nothing was started. ${choices}`);
  }
  try {
    remember(own, project, trusted);
  } catch (error) {
    warn(`This answer will not be remembered. ${asError(error).message}`);
  }
  return trusted;
}

/** `mumpsimus trust`. */
export function trustCommand({ refuse }: { refuse?: boolean }): void {
  if (namedHome()) throw new UserError('MUMPSIMUS_HOME names the home, so no project is used. Unset it first.');
  const { home } = loadSettings({});
  const project = findProject(home);
  if (!project) throw new UserError("The current folder has no project's .mumpsimus. Run this beside one.");
  remember(home, project, !refuse);
  console.log(`${refuse ? 'Ignoring' : 'Trusting'} ${printable(project)} from now on, also when its files change.`);
}

/** Where there will be no start-up text: what that would have shown, and the program that the settings name. */
function printSilenced(settings: Settings): void {
  for (const [label = '', text = ''] of notableRows({ ...notableSettings(settings), browser: settings.browser })) {
    console.error(`  ${label.padEnd(10)}  ${printable(text)}`);
  }
}

/** The settings for a command: the named home's, else those of a trusted `./.mumpsimus`, else the user's own. */
export async function settingsFor(command: string | undefined, flags: Options): Promise<Settings> {
  const own = loadSettings(flags);
  // A project has no say in the CA.
  const project = namedHome(flags.home) || command === 'ca' ? undefined : findProject(own.home);
  if (!project) return own;
  const isReader = READERS.includes(command ?? '');
  if (!(await isTrusted(project, own.home, isReader))) {
    warn(`Ignoring ${project}, as you chose. To use it, run \`mumpsimus trust\`.`);
    return own;
  }
  const settings = loadSettings(flags, homeAt(project, own.home.secrets));
  const { home, quiet, logLevel } = settings;
  warn(`Using the project's folder ${project}${home.dir === project ? '' : `, which leads to ${home.dir}`}`);
  if (!isReader && (quiet || logLevel === 'silent' || WITHOUT_START_UP_TEXT.includes(command ?? '')))
    printSilenced(settings);
  return settings;
}
