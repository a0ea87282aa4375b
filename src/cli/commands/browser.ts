import { spawn } from 'node:child_process';
import { hostAndPort, isLocalhostName } from '../../http/hosts.ts';
import { UsageError, UserError } from '../../text/errors.ts';
import { reasonOf } from '../../text/reason.ts';
import { waitFor } from '../child.ts';
import { attachOrStart } from '../daemon/attach.ts';
import type { Settings } from '../options/settings.ts';
import { findBrowser } from './browser/find.ts';
import { browserFlags } from './browser/flags.ts';
import { claimProfile, prepareProfile } from './browser/profile.ts';

const SETUP_PAGE = 'https://mumpsimus.internal/';
const KEPT_COMPLAINTS = 2000;
/** The statuses of a browser that Ctrl-C, a closed terminal or SIGTERM ended. */
const STOPPED = [0, 129, 130, 143];

/** As an address bar reads it: without a scheme, a name on the internet gets https and a local one http. */
function fullUrl(text: string): string {
  if (/^(?:[a-z][a-z\d+.-]*:\/\/|about:|data:)/i.test(text) && URL.canParse(text)) return text;
  if (text.includes('://') || !URL.canParse(`http://${text}`)) throw new UsageError(`"${text}" is not a URL.`);
  const { hostname, port } = new URL(`http://${text}`);
  const local = isLocalhostName(hostname) || /^[\d.]+$|^\[/.test(hostname);
  return `${port === '443' || !(local || port) ? 'https' : 'http'}://${text}`;
}

/** The browser's stderr is chatter, unless it fails. */
async function open(program: string, flags: string[], verbose: boolean): Promise<void> {
  const child = spawn(program, flags, { stdio: ['ignore', 'inherit', verbose ? 'inherit' : 'pipe'] });
  let complaints = '';
  child.stderr?.setEncoding('utf8').on('data', (text: string) => {
    complaints = (complaints + text).slice(-KEPT_COMPLAINTS);
  });
  const status = await waitFor(child).catch((error) => {
    throw new UserError(`Cannot start ${program}: ${reasonOf(error)}. Name another browser with --browser.`);
  });
  if (STOPPED.includes(status)) return;
  // Its last words may still be in the pipe.
  await new Promise(setImmediate);
  const hint = /Missing X server|\$DISPLAY/.test(complaints) ? '\nWith no display, add: -- --headless' : '';
  throw new UserError(`${`${program} ended with status ${status}.\n${complaints}`.trim()}${hint}`);
}

/** `mumpsimus browser`. Lasts until the browser is closed. */
export async function browserCommand(settings: Settings, target: string | undefined, extra: string[]): Promise<number> {
  const url = target === undefined ? SETUP_PAGE : fullUrl(target);
  const program = findBrowser(settings.browser);
  const { daemon, release } = await attachOrStart(settings, 'browser');
  let unclaim: (() => void) | undefined;
  try {
    const { pin } = daemon;
    const proxy = hostAndPort(daemon.host, daemon.port);
    const profile = prepareProfile(settings.home, program);
    unclaim = claimProfile(profile, `${proxy} ${pin}`);
    const flags = browserFlags({ profile, proxy, pin, url, extra, asRoot: process.getuid?.() === 0 });
    if (!settings.quiet) console.error(`Opening ${program} through the proxy at ${proxy}.`);
    await open(program, flags, settings.logLevel === 'debug' || settings.logLevel === 'trace');
    return 0;
  } finally {
    unclaim?.();
    await release();
  }
}
