// A program under `run` or `browser` would have used the proxy that the shell names. So the daemon goes through it.

import { once } from 'node:events';
import net from 'node:net';
import { type Destination, hostAndPort, isLocalhostName, isOwnAddress } from '../../http/hosts.ts';
import type { Options } from '../../options/table.ts';
import { warn } from '../../setup/programs.ts';
import { parseParentUrl } from '../../upstream/dial/parent.ts';
import { proxyVariables } from '../../upstream/dial/parents.ts';
import type { Settings } from '../options/settings.ts';

const PROBE_DEADLINE = 1000;

/**
 * Who has a port. The request has no valid target, so no proxy passes it on, and Mumpsimus signs its refusal. Other
 * proxies merely repeat what they were sent, which holds no such name.
 */
async function probe({ host, port }: Destination): Promise<'mumpsimus' | 'other' | 'nobody'> {
  const signal = AbortSignal.timeout(PROBE_DEADLINE);
  const socket = net.connect({ host: isLocalhostName(host) ? 'localhost' : host, port, signal });
  if (!(await once(socket, 'connect').catch(() => false))) return 'nobody';
  let answer = '';
  socket.on('error', () => {}).write('OPTIONS probe HTTP/1.0\r\n\r\n');
  socket.on('data', (chunk) => {
    answer = (answer + chunk.toString('latin1')).slice(0, 4096);
  });
  await new Promise((resolve) => socket.on('close', resolve));
  return answer.includes(', from Mumpsimus (') ? 'mumpsimus' : 'other';
}

async function isParent(variable: string, { port }: Settings): Promise<boolean> {
  // `run` and `env` leave the URL of their own proxy here.
  if (process.env[variable] === process.env.MUMPSIMUS_PROXY) return false;
  const address = parseParentUrl(process.env[variable]?.trim() ?? '')?.address;
  if (!address) {
    warn(`ignoring ${variable}, which is not the URL of an http, https or socks5 proxy.`);
    return false;
  }
  const owner = isOwnAddress(address.host) ? await probe(address) : 'other';
  // A shell may still name the port of a daemon that has stopped, or of the one that is about to start.
  return owner === 'other' || (owner === 'nobody' && ![port, 8080].includes(address.port));
}

/** The settings, with the shell's proxy as the parent unless `--upstream-proxy` names one. */
export async function withShellParent(settings: Settings): Promise<Settings> {
  if (settings.upstreamProxy) return settings;
  const shellProxy: Settings['shellProxy'] = {};
  const verdicts = new Map<string | undefined, boolean>();
  for (const scheme of ['http', 'https'] as const) {
    for (const variable of proxyVariables(scheme)) {
      const url = process.env[variable];
      if (!verdicts.has(url)) verdicts.set(url, await isParent(variable, settings));
      if (!verdicts.get(url)) continue;
      shellProxy[scheme] = variable;
      break;
    }
  }
  return Object.keys(shellProxy).length > 0 ? { ...settings, shellProxy } : settings;
}

/** A daemon that already runs keeps its own way out, which may not be the one that this shell names. */
export async function warnOfUnusedParent(running: Options, settings: Settings): Promise<void> {
  if (running.upstreamProxy || 'shellProxy' in running) return;
  const unused = describeShellParent(await withShellParent(settings));
  if (!unused) return;
  warn(`the running daemon does not go through ${unused}. To use that proxy, restart it with --upstream-proxy.`);
}

/** For the start-up text, without credentials: `http://proxy.example:3128 (from http_proxy and https_proxy)`. */
export function describeShellParent({ shellProxy = {} }: Settings): string | undefined {
  const variables = [...new Set(Object.values(shellProxy))];
  const urlIn = (variable: string): string => {
    const { url, address } = parseParentUrl(process.env[variable]?.trim() ?? '') ?? {};
    return address ? `${url?.protocol}//${hostAndPort(address.host, address.port)}` : '';
  };
  const sources = (url: string): string => variables.filter((each) => urlIn(each) === url).join(' and ');
  return Array.from(new Set(variables.map(urlIn)), (url) => `${url} (from ${sources(url)})`).join(', ') || undefined;
}
