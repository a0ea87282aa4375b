// Why a port cannot be used. The daemon and `doctor` both ask here.

import { once } from 'node:events';
import net from 'node:net';
import { hostAndPort, isOwnAddress } from '../../http/hosts.ts';
import { flagName, OPTION_DEFAULTS } from '../../options/table.ts';
import { type Finding, problem } from '../../setup/doctor/finding.ts';
import { isWildcard } from '../../setup/phone.ts';
import { warn } from '../../setup/programs.ts';
import { type RunningDaemon, runningDaemons } from '../../setup/running.ts';
import { codeOf, UsageError, UserError } from '../../text/errors.ts';
import { reasonOf } from '../../text/reason.ts';
import type { Settings } from '../options/settings.ts';

export type PortKey = 'port' | 'loggerPort';

export const PORT_OWNERS = { port: 'proxy', loggerPort: 'web logger' };
/** A server on this machine accepts at once, while Windows can take seconds to refuse. */
const CONNECT_DEADLINE = 100;

/** The address at which this machine reaches a server that listens on `host`. */
export function localAddressOf(host: string): string {
  return isWildcard(host) ? '127.0.0.1' : host;
}

function hostOf(key: PortKey, settings: Settings): string {
  return key === 'port' ? settings.host : '127.0.0.1';
}

export function sharedPortProblem({ port, loggerPort, logger }: Settings): Finding | undefined {
  if (!logger || port === 0 || port !== loggerPort) return undefined;
  return problem(`The proxy and the web logger cannot share port ${port}.`, 'Change --port or --logger-port.');
}

/**
 * Rejects as `listen` would if a server answers on the port. macOS and Windows let us listen on 127.0.0.1 while another
 * program listens on 0.0.0.0, and we would then take its local clients.
 */
async function checkUnanswered(port: number, host: string): Promise<void> {
  const address = localAddressOf(host);
  if (port === 0 || !isOwnAddress(address)) return;
  const socket = net.connect(port, address).on('error', () => {});
  const answered = await new Promise((resolve) => {
    // With no server there, the system may connect a socket to itself.
    socket.on('connect', () => resolve(socket.localPort !== port)).on('close', () => resolve(false));
    // On a busy machine the timer can come due before the connection's event has been read.
    socket.setTimeout(CONNECT_DEADLINE, () => setImmediate(resolve, false));
  });
  socket.destroy();
  if (answered) throw Object.assign(new Error(`A server answers on port ${port}.`), { code: 'EADDRINUSE' });
}

async function diagnose(key: PortKey, settings: Settings, error: unknown): Promise<Finding> {
  const port = settings[key];
  const code = codeOf(error) ?? '';
  const another = `another with --${flagName(key)} (0 picks a free one)`;
  if (code === 'EADDRINUSE') {
    const owner = (await runningDaemons(settings.home)).find((each) => [each.port, each.loggerPort].includes(port));
    const program = owner?.command === 'start' ? 'mumpsimus' : `mumpsimus ${owner?.command}`;
    const taken = `The ${PORT_OWNERS[key]}'s port ${port} is in use by`;
    const fix =
      key === 'port' ? `Stop that, or choose ${another}.` : `Stop that, choose ${another}, or pass --no-logger.`;
    if (owner) return problem(`${taken} \`${program}\` (process ${owner.pid}).`, fix);
    const find = process.platform === 'win32' ? `netstat -ano | findstr :${port}` : `lsof -i :${port}`;
    return problem(`${taken} another program.`, `${fix} \`${find}\` names the program.`);
  }
  const where = `Cannot listen on ${hostAndPort(hostOf(key, settings), port)}`;
  if (code === 'EACCES') {
    const list = ' `netsh interface ipv4 show excludedportrange protocol=tcp` lists the reserved ports.';
    const fix = `Choose ${another}.${process.platform === 'win32' ? list : ''}`;
    return problem(`${where}: the system reserves that port.`, fix);
  }
  if (key === 'port' && /^(?:EADDRNOTAVAIL|EAFNOSUPPORT|EINVAL|ENOTFOUND|EAI_)/.test(code)) {
    const fix = 'Give --host one of its own, or 0.0.0.0 for all of them.';
    return problem(`${where}: this machine has no such address.`, fix);
  }
  return problem(`${where}: ${reasonOf(error)}.`, `Fix that, or choose ${another}.`);
}

/** Tries the port, and closes it again. */
export async function portProblem(key: PortKey, settings: Settings): Promise<Finding | undefined> {
  try {
    await checkUnanswered(settings[key], hostOf(key, settings));
    const server = net.createServer().listen(settings[key], hostOf(key, settings));
    await once(server, 'listening');
    await once(server.close(), 'close');
    return undefined;
  } catch (error) {
    return diagnose(key, settings, error);
  }
}

/**
 * A daemon that serves one command takes a free port where its own is in use or reserved, unless a flag names it.
 * Any daemon does so where Windows has reserved a default port, which Hyper-V does for other ports at each boot.
 */
function mayTakeAnother(key: PortKey, settings: Settings, command: RunningDaemon['command'], code?: string): boolean {
  if (key in settings.flags) return false;
  if (command !== 'start') return code === 'EADDRINUSE' || code === 'EACCES';
  return code === 'EACCES' && settings[key] === OPTION_DEFAULTS[key];
}

/** Opens one of the two ports. */
export async function listenOn<Server>(
  key: PortKey,
  settings: Settings,
  command: RunningDaemon['command'],
  listen: (port: number) => Promise<Server>,
): Promise<Server> {
  const asLine = ({ text, fix }: Finding): string => [text, ...fix].join(' ');
  const shared = sharedPortProblem(settings);
  if (shared) throw new UsageError(asLine(shared));
  try {
    await checkUnanswered(settings[key], hostOf(key, settings));
    return await listen(settings[key]);
  } catch (error) {
    const code = codeOf(error);
    if (!code) throw error;
    if (mayTakeAnother(key, settings, command, code)) {
      const notice = `The system reserves port ${settings[key]}, so the ${PORT_OWNERS[key]} takes a free one.`;
      if (command === 'start') warn(notice);
      return listen(0);
    }
    // The logger's port opens first. A user who starts a second daemon should hear of both ports at once.
    const other = key === 'loggerPort' ? await portProblem('port', settings) : undefined;
    const problems = [...(other ? [other] : []), await diagnose(key, settings, error)];
    throw new UserError(problems.map(asLine).join('\n'));
  }
}
