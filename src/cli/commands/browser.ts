import { spawn } from 'node:child_process';
import { hostAndPort } from '../../http/hosts.ts';
import { chromiumFlags, prepareChromium } from '../../setup/browser/chromium.ts';
import { findBrowser, isFirefox } from '../../setup/browser/find.ts';
import { firefoxFlags, prepareFirefox } from '../../setup/browser/firefox.ts';
import { claimProfile, makeProfile, removeProfile } from '../../setup/browser/profile.ts';
import { fullUrl, withWorkingScheme } from '../../setup/browser/url.ts';
import { UserError } from '../../text/errors.ts';
import { reasonOf } from '../../text/reason.ts';
import { waitFor } from '../child.ts';
import { attachOrStart } from '../daemon/attach.ts';
import type { Settings } from '../options/settings.ts';

const SETUP_PAGE = 'https://mumpsimus.internal/';
const KEPT_COMPLAINTS = 2000;
/** The statuses of a browser that Ctrl-C, a closed terminal or SIGTERM ended. */
const STOPPED = [0, 129, 130, 143];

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
  const hint = /Missing X server|\bDISPLAY\b|cannot open display/.test(complaints)
    ? '\nWith no display, add: -- --headless'
    : '';
  throw new UserError(`${`${program} ended with status ${status}.\n${complaints}`.trim()}${hint}`);
}

/** `mumpsimus browser`. Lasts until the browser is closed. */
export async function browserCommand(
  settings: Settings,
  target: string | undefined,
  extra: string[],
  { fresh = false },
): Promise<void> {
  let url = target === undefined ? SETUP_PAGE : fullUrl(target);
  const program = findBrowser(settings.browser);
  const daemon = await attachOrStart(settings, 'browser');
  let leaveProfile: (() => unknown) | undefined;
  try {
    if (target !== undefined && url !== target) url = await withWorkingScheme(url, daemon);
    const proxy = hostAndPort(daemon.host, daemon.port);
    const profile = makeProfile(settings.home, program, fresh);
    leaveProfile = fresh ? () => removeProfile(profile) : claimProfile(profile, `${proxy} ${daemon.pin}`);
    if (!settings.quiet) console.error(`Opening ${program} through the proxy at ${proxy}.`);
    await (isFirefox(program) ? prepareFirefox(program, profile, daemon) : prepareChromium(profile));
    const flags = isFirefox(program) ? firefoxFlags(profile, ...extra) : chromiumFlags(profile, daemon, extra);
    await open(program, [...flags, url], settings.logLevel === 'debug' || settings.logLevel === 'trace');
  } finally {
    await leaveProfile?.();
    await daemon.close?.();
  }
}
