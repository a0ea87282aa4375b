// `mumpsimus on`, `off` and `status`.

import fs from 'node:fs';
import { findHome, type Home, makeHome } from '../../home/paths.ts';
import { run } from '../../home/processes.ts';
import { loadOrCreateToken } from '../../home/token.ts';
import { hostAndPort } from '../../http/hosts.ts';
import type { Options } from '../../options/table.ts';
import { warn } from '../../setup/programs.ts';
import { probe, type RunningDaemon, runningDaemons } from '../../setup/running.ts';
import { mainStore, otherStores } from '../../setup/stores.ts';
import {
  BACKGROUND,
  forgetSwitched,
  readSwitched,
  type Switched,
  startInBackground,
  stopInBackground,
} from '../../system/background.ts';
import { type Desktop, OUR_PAC, type Parent } from '../../system/desktop.ts';
import { thisDesktop } from '../../system/desktops.ts';
import { lastTrusted, trustCa, untrustCa } from '../../system/trust.ts';
import { runUndo, undoScript, writeUndo } from '../../system/undo.ts';
import { asError, UsageError, UserError } from '../../text/errors.ts';
import { printable } from '../../text/printable.ts';
import { hasCa, loadOrCreateCa } from '../../tls/ca-files.ts';
import { confirm } from '../ask.ts';
import { withShellParent } from '../daemon/shell-parent.ts';
import { notableRows, notableSettings, withoutLogin } from '../options/notable.ts';
import { loadSettings, type Settings } from '../options/settings.ts';
import { formatRows } from '../terminal.ts';

const urlOf = ({ host, port }: RunningDaemon): string => `http://${hostAndPort(host, port)}`;

/** What the process in the background does. It prints no line per exchange, which would put the traffic on disk. */
async function serve(settings: Settings, pac: string): Promise<void> {
  delete process.env[BACKGROUND];
  const { startCommand } = await import('./start.ts');
  const upstreamProxy = settings.upstreamProxy ?? (pac === 'none' ? undefined : `pac+${pac}`);
  const forTheMachine = { ...settings, upstreamProxy, quiet: true, tunnelRefusers: true };
  return startCommand(await withShellParent(forTheMachine), {}, 'on').finally(() => forgetSwitched(process.pid));
}

function describeParent({ pac, http, https, socks }: Parent): string {
  return [...new Set([pac, http, https, socks].flatMap((url) => (url ? withoutLogin(url) : [])))].join(' and ');
}

async function getConsent(steps: string[], settings: Settings, yes?: boolean): Promise<boolean> {
  const rows = formatRows(notableRows(notableSettings(settings))).map((row) => `    ${row}`);
  const [first, ...others] = steps.map((step) => `  - ${printable(step)}`);
  const plan = ['`mumpsimus on` will:', first, ...rows, ...others].join('\n');
  if (yes) console.log(`${plan}\n`);
  const answer = yes || (await confirm(plan, 'Go on?'));
  if (answer === undefined) throw new UserError(`${plan}\nNothing was changed. To do this unasked, add --yes.`);
  return answer;
}

export async function onCommand(settings: Settings, { yes }: { yes?: boolean }): Promise<number> {
  if (process.env[BACKGROUND]) return serve(settings, process.env[BACKGROUND]).then(() => 0);
  if (settings.auth) throw new UsageError("The system's proxy cannot hold a login. Leave out --auth, or use --allow.");
  const { home } = settings;
  const earlier = readSwitched();
  if (earlier && (await probe(earlier.daemon))) {
    warn('It is on already, and stays as it is. To start anew, run `mumpsimus off` first.');
    return (await printStatus(earlier)) ? 0 : 1;
  }
  // A power cut may have left our own settings, which must not pass for the user's.
  await runUndo();

  const missing: string[] = [];
  let desktop = thisDesktop();
  const byHand = desktop?.byHand ?? "your browser's network settings";
  if (!desktop) missing.push('This desktop is neither GNOME nor KDE.');
  const before = await desktop?.read().catch((error) => void missing.push(asError(error).message));
  if (!before) desktop = undefined;
  // The set-up page's own PAC file would lead the daemon to itself.
  if (before?.parent.pac?.endsWith(`//127.0.0.1:${settings.port}/proxy.pac`)) before.parent.pac = undefined;
  const parent = settings.upstreamProxy ? '' : describeParent(before?.parent ?? {});
  const stores = [mainStore(), ...otherStores()].map(({ name }) => name);
  const steps = [
    `start the proxy in the background, for the home ${home.dir}`,
    ...(parent ? [`send its traffic on through your present proxy, ${parent}`] : []),
    `trust its CA in ${stores.join(', and in ')}`,
    ...(desktop ? [`set ${desktop.name} to use it, until \`mumpsimus off\`, a crash or your next login`] : []),
  ];
  if (!(await getConsent(steps, settings, yes))) return 1;

  makeHome(home);
  missing.push(...(await trustCa((await loadOrCreateCa(home.certs)).cert)));
  if (desktop && before) writeUndo(desktop, before.settings);
  const switched = await startInBackground({ home, desktop: desktop?.name, parent }, before?.parent);
  const pac = `${urlOf(switched.daemon)}/${OUR_PAC}`;
  try {
    for (const command of before?.settings.flatMap((setting) => setting.set(pac)) ?? []) await run(command);
    if (desktop?.announce) await run(desktop.announce).catch(() => {});
  } catch (error) {
    missing.push(asError(error).message);
  }
  if (!(await printStatus(switched))) missing.push(`To finish, give ${pac} as the automatic proxy in ${byHand}.`);
  const { failures = [] } = (await probe(switched.daemon, 'failures')) ?? {};
  for (const line of [...failures, ...missing]) warn(line);
  return missing.length > 0 ? 1 : 0;
}

function addressRows(daemon: RunningDaemon, home: Home): string[][] {
  const { pid, loggerPort } = daemon;
  return [
    ['Proxy', `${urlOf(daemon)} (process ${pid})`],
    ['Web logger', loggerPort ? `http://127.0.0.1:${loggerPort}/#token=${loadOrCreateToken(home)}` : ''],
    ['Home', daemon.home],
  ];
}

/** For each place that holds a proxy setting: whether it is ours. There are none where the desktop cannot be read. */
async function readInForce(desktop: Desktop | undefined): Promise<boolean[]> {
  const state = await desktop?.read().catch(() => undefined);
  return state?.settings.map(({ inForce }) => inForce) ?? [];
}

/** Resolves with whether the system uses the daemon. */
async function printStatus({ daemon, home, desktop: name, parent }: Switched): Promise<boolean> {
  const places = await readInForce(thisDesktop(name));
  const inForce = places.length > 0 && places.every(Boolean);
  const rows = [
    ['System', inForce ? `on: ${name} uses the proxy` : `not set: ${name ?? 'this desktop'} does not use the proxy`],
    ...addressRows(daemon, home),
    ['Log', home.log],
    ['Parent', parent],
    ...notableRows(notableSettings({ ...daemon.options, ...(parent && { upstreamProxy: undefined }) })),
  ];
  console.log(formatRows(rows).join('\n'));
  return inForce;
}

export async function statusCommand(flags: Options): Promise<void> {
  const switched = readSwitched();
  if (switched && (await probe(switched.daemon))) return void (await printStatus(switched));
  console.log('Mumpsimus is off. `mumpsimus on` switches it on for this whole machine.');
  if (switched) console.log(`Its daemon ended without \`mumpsimus off\`. The log is ${printable(switched.home.log)}`);
  if (fs.existsSync(undoScript())) console.log('The proxy settings have not been put back yet. Run `mumpsimus off`.');
  const home = findHome(flags.home);
  const rows = (await runningDaemons(home)).flatMap((daemon) => formatRows(addressRows(daemon, home)));
  if (rows.length > 0) console.log(`\nRunning for the clients that are pointed at it:\n${rows.join('\n')}`);
}

/** The settings go back first, and need no home, so that a broken config.json cannot stand in the way. */
export async function offCommand(flags: Options, { untrust }: { untrust?: boolean }): Promise<void> {
  const switched = readSwitched();
  const restored = await runUndo();
  const desktop = thisDesktop(switched?.desktop);
  if ((await readInForce(desktop)).includes(true))
    throw new UserError(`The system still has our PAC file. Remove it in ${desktop?.byHand}, and run this again.`);
  if (restored) console.log('The proxy settings are as they were before, except any that you have changed since.');
  const stopped = switched && (await stopInBackground(switched));
  if (stopped) console.log('The daemon has stopped.');
  if (!restored && !stopped) console.log('Mumpsimus was not on.');
  if (!untrust) return;
  const home = (!flags.home && switched?.home) || loadSettings(flags).home;
  // After `ca renew`, the daemon's CA is not the home's.
  const cas = new Set([
    switched?.daemon.ca,
    !flags.home && lastTrusted(),
    hasCa(home.certs) && (await loadOrCreateCa(home.certs)).cert,
  ]);
  for (const cert of cas) if (cert) await untrustCa(cert);
}
