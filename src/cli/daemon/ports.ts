import { once } from 'node:events';
import net from 'node:net';
import { hostAndPort } from '../../http/hosts.ts';
import { codeOf, UsageError, UserError } from '../../text/errors.ts';
import { reasonOf } from '../../text/reason.ts';
import type { Settings } from '../options/settings.ts';
import { flagName } from '../options/table.ts';
import { type RunningDaemon, runningDaemons } from './running.ts';

type PortKey = 'port' | 'loggerPort';

export function isWildcard(host: string): boolean {
  return host === '0.0.0.0' || /^[0:]*::[0:]*$/.test(host);
}

/** The address at which this machine reaches a server that listens on `host`. */
export function localAddressOf(host: string): string {
  return isWildcard(host) ? '127.0.0.1' : host;
}

export function checkPortsDiffer({ port, loggerPort, logger }: Settings): void {
  if (logger && port !== 0 && port === loggerPort) {
    throw new UsageError(`The proxy and the web logger cannot share port ${port}. Change --port or --logger-port.`);
  }
}

async function isTaken(port: number, host: string): Promise<boolean> {
  const server = net.createServer().listen(port, host);
  const failure = await once(server, 'listening').then(() => server.close(), codeOf);
  return failure === 'EADDRINUSE';
}

async function inUse(key: PortKey, settings: Settings): Promise<string> {
  const port = settings[key];
  const owner = (await runningDaemons(settings.home)).find((each) => each.port === port || each.loggerPort === port);
  const program = owner?.command === 'start' ? 'mumpsimus' : `mumpsimus ${owner?.command}`;
  const holder = owner ? `by \`${program}\` (process ${owner.pid})` : 'by another program';
  const choices = `choose another with --${flagName(key)} (0 picks a free one)`;
  return key === 'port'
    ? `The proxy's port ${port} is in use ${holder}. Stop that, or ${choices}.`
    : `The web logger's port ${port} is in use ${holder}. Stop that, ${choices}, or pass --no-logger.`;
}

async function explain(key: PortKey, settings: Settings, error: unknown): Promise<string> {
  const code = codeOf(error);
  if (code === 'EADDRINUSE') {
    // The logger's port opens first. A user who starts a second daemon should hear of both ports at once.
    const both = key === 'loggerPort' && (await isTaken(settings.port, settings.host));
    const keys: PortKey[] = both ? ['port', key] : [key];
    return (await Promise.all(keys.map((each) => inUse(each, settings)))).join('\n');
  }
  const where = `Cannot listen on ${hostAndPort(key === 'port' ? settings.host : '127.0.0.1', settings[key])}`;
  if (code === 'EACCES') return `${where}: the system reserves that port. Choose another with --${flagName(key)}.`;
  if (key === 'port' && /^(?:EADDRNOTAVAIL|EAFNOSUPPORT|EINVAL|ENOTFOUND|EAI_)/.test(code ?? '')) {
    return `${where}: this machine has no such address. Give --host one of its own, or 0.0.0.0 for all of them.`;
  }
  return `${where}: ${reasonOf(error)}.`;
}

/** Opens one of the two ports. A daemon that serves one command takes a free port where its own is in use. */
export async function listenOn<Server>(
  key: PortKey,
  settings: Settings,
  command: RunningDaemon['command'],
  listen: (port: number) => Promise<Server>,
): Promise<Server> {
  try {
    return await listen(settings[key]);
  } catch (error) {
    if (!codeOf(error)) throw error;
    if (codeOf(error) === 'EADDRINUSE' && command !== 'start' && !(key in settings.flags)) return listen(0);
    throw new UserError(await explain(key, settings, error));
  }
}
