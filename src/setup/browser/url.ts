import { isLocalhostName } from '../../http/hosts.ts';
import { UsageError } from '../../text/errors.ts';
import type { NetworkOptions } from '../../transport/options.ts';
import type { RunningDaemon } from '../running.ts';

const DIAL_DEADLINE = 2000;

/** As an address bar reads it: without a scheme, a name on the internet gets https and a local one http. */
export function fullUrl(text: string): string {
  if (/^(?:[a-z][a-z\d+.-]*:\/\/|about:|data:)/i.test(text) && URL.canParse(text)) return text;
  if (/^(?:[./\\~]|[a-z]:[/\\])/i.test(text)) {
    throw new UsageError(`"${text}" is a path and not a URL. To open a file, begin with file:// and its full path.`);
  }
  if (text.includes('://') || !URL.canParse(`http://${text}`)) throw new UsageError(`"${text}" is not a URL.`);
  const { hostname, port } = new URL(`http://${text}`);
  const local = isLocalhostName(hostname) || /^[\d.]+$|^\[/.test(hostname);
  return `${port === '443' || !(local || port) ? 'https' : 'http'}://${text}`;
}

/** For a name that was typed without a scheme: http where the site has only that. It connects, and sends no request. */
export async function withWorkingScheme(url: string, { options, pid }: RunningDaemon): Promise<string> {
  const { protocol, hostname: host } = new URL(url);
  if (protocol !== 'https:' || /^https:\/\/[^/]*:\d/.test(url) || options.replay) return url;
  const { Dialer } = await import('../../upstream/dial/dialer.ts');
  const { resolve, upstreamProxy } = options;
  // It names variables, which only the daemon's own process has.
  const { shellProxy } = pid === process.pid ? (options as Pick<NetworkOptions, 'shellProxy'>) : {};
  const dialer = new Dialer({ resolve, upstreamProxy, shellProxy }, DIAL_DEADLINE);
  const isOpen = async (port: number): Promise<boolean> => {
    const route = { host, port, ssl: false };
    // A tunnel takes the way of https, which may lead through another parent.
    const connection = await (port === 443 ? dialer.dialTunnel(route) : dialer.dial(route, [])).catch(() => undefined);
    connection?.socket.destroy();
    return connection !== undefined;
  };
  return !(await isOpen(443)) && (await isOpen(80)) ? url.replace('https', 'http') : url;
}
