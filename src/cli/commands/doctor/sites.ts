import * as library from '../../../library/exports.ts';
import { describeError } from '../../../sites/describe-error.ts';
import { type Entry, listEntries } from '../../../sites/listing.ts';
import { placed } from '../../../sites/load-error.ts';
import { Sites } from '../../../sites/sites.ts';
import type { SiteError, SitesStatus } from '../../../sites/status.ts';
import { asError, UserError } from '../../../text/errors.ts';
import { createLog } from '../../log.ts';
import { type Settings, siteConfig } from '../../options/settings.ts';
import { type Finding, ok, problem } from './finding.ts';

/** Loads the files as the proxy would, which runs their top level and their factories. */
export async function checkSites(settings: Settings): Promise<Finding[]> {
  const { home, use } = settings;
  const config = siteConfig(settings);
  const strays: unknown[] = [];
  for (const event of ['uncaughtException', 'unhandledRejection']) process.on(event, (error) => strays.push(error));
  const log = createLog({ ...settings, logLevel: 'silent' });
  let status: SitesStatus;
  try {
    status = (await Sites.open({ library, dir: home.sites, use, config, log, watch: false })).status();
  } catch (error) {
    if (error instanceof UserError) return [problem(error.message, `Fix the flag, or "use" in ${home.config}.`)];
    throw error;
  }
  // A rejection that nobody handles is announced only once the loading has let go of the event loop.
  await new Promise(setImmediate);
  const entries = new Map(listEntries(home.sites, []).map((entry) => [entry.file, entry]));
  return [
    ...summarize(status, home.sites),
    ...status.errors.map((error) => explain(error, entries.get(error.file), home.sites)),
    ...strays.map((thrown) => explainStray(thrown, status)),
  ];
}

function summarize({ sites, errors }: SitesStatus, dir: string): Finding[] {
  if (sites.length > 0) return [ok(sites.length === 1 ? '1 site file loads.' : `${sites.length} site files load.`)];
  return errors.length > 0 ? [] : [ok(`There are no site files in ${dir}. \`mumpsimus init HOST\` makes one.`)];
}

function explain(error: SiteError, entry: Entry | undefined, dir: string): Finding {
  if (entry?.problem) return problem(`${entry.file}: ${entry.problem.cause}.`, `${entry.problem.fix}.`);
  return problem(describeError(error, dir), `Fix ${error.line ? `line ${error.line} of ` : ''}${error.file}.`);
}

function explainStray(thrown: unknown, { sites }: SitesStatus): Finding {
  const { file, line } = placed(thrown, new Set(sites.map((site) => site.file)), { file: 'A site file' });
  const text = `${file}${line ? `:${line}` : ''} has an error that nothing catches: ${asError(thrown).message}`;
  return problem(text, 'Await that promise, or catch its error.');
}
