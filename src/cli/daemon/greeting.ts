import path from 'node:path';
import { hostAndPort } from '../../http/hosts.ts';
import { qrLines, remoteAddresses } from '../../setup/phone.ts';
import { shellWord } from '../../setup/programs.ts';
import type { SitesStatus } from '../../sites/status.ts';
import { printable } from '../../text/printable.ts';
import type { Selection } from '../commands/table.ts';
import { asFlags, notableRows, notableSettings } from '../options/notable.ts';
import type { Settings } from '../options/settings.ts';
import { formatRows } from '../terminal.ts';
import type { Daemon } from './daemon.ts';
import { describeShellParent } from './shell-parent.ts';

const MAX_SITES_NAMED = 12;

/** It asks for the proxy's own page, so that it works offline and proves both the proxy and the CA. */
function curlLine(proxy: string, { home, auth }: Settings): string {
  const windows = process.platform === 'win32';
  // Windows PowerShell has another `curl` and drops an empty word; Schannel wants a revocation list.
  const program = windows ? ['curl.exe', '--ssl-no-revoke', '--noproxy', 'none.invalid'] : ['curl', '--noproxy', ''];
  const login = auth ? ['--proxy-user', auth] : [];
  const ca = path.join(home.certs, 'ca.crt');
  const words = [...program, '--proxy', proxy, ...login, '--cacert', ca, 'https://mumpsimus.internal/'];
  return words.map(shellWord).join(' ');
}

function describeSites({ sites, errors }: SitesStatus): string {
  const names = [...errors.map(({ name }) => `${name} (did not load)`), ...sites.map(({ name }) => name)];
  if (names.length === 0) return 'none yet; `mumpsimus init HOST` makes one';
  const more = names.length - MAX_SITES_NAMED;
  return names.slice(0, MAX_SITES_NAMED).join(', ') + (more > 0 ? ` and ${more} more` : '');
}

/** As in `2 on, 1 off`. Empty where there are none. */
function describeOverrides({ counts }: Daemon['overrides']): string {
  return (['on', 'off', 'broken'] as const).flatMap((key) => (counts[key] ? `${counts[key]} ${key}` : [])).join(', ');
}

/** What a daemon says once it listens. A daemon that serves one command has no use for the curl line. */
export function printGreeting(daemon: Daemon, settings: Settings, selection: Selection = {}): void {
  if (settings.logLevel === 'silent') return;
  const status = daemon.sites.status();
  const facts = {
    proxy: `http://${hostAndPort(daemon.host, daemon.port)}`,
    logger: daemon.loggerLink,
    remote: remoteAddresses(settings.host).map((host) => `http://${hostAndPort(host, daemon.port)}`),
    home: settings.home.dir,
    sites: status.sites.map(({ name }) => name),
    overrides: describeOverrides(daemon.overrides) || undefined,
    har: daemon.harFile,
    replay: settings.replay,
    shellProxy: describeShellParent(settings),
    settings: notableSettings(settings),
  };
  const curl = daemon.command === 'start' ? curlLine(facts.proxy, settings) : undefined;
  if (settings.logFormat === 'json') {
    daemon.log.child({}, { level: 'info' }).info({ ...facts, curl }, 'listening');
    return;
  }
  const chosen = Object.entries(selection)
    .flatMap(([key, value]) => asFlags(key, value))
    .join(' ');
  const rows = [
    ['Proxy', facts.proxy],
    ['Web logger', facts.logger],
    ...facts.remote.map((url) => ['On a phone', `${url} is the proxy, and its page has the CA`]),
    ['Home', facts.home],
    ['Sites', describeSites(status)],
    ['Overrides', facts.overrides && `${facts.overrides}, in ${daemon.overrides.dir}`],
    ['Showing', chosen && `only what matches ${chosen}`],
    ...notableRows({ ...facts.settings, har: facts.har }),
    ['Parent', facts.shellProxy],
  ];
  const lines = formatRows(rows);
  const [phone] = facts.remote;
  if (phone && daemon.command === 'start') {
    const colors = Boolean(process.stdout.isTTY && process.stdout.hasColors());
    lines.push('', `Scan this to open ${phone}/ on a phone:`, ...qrLines(`${phone}/`, colors));
  }
  if (curl) lines.push('', 'Try `mumpsimus browser URL`, `mumpsimus run -- CMD`, or:', `  ${printable(curl)}`);
  process.stdout.write(`${lines.join('\n')}\n\n`);
}
