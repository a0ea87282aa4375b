import { createHash } from 'node:crypto';
import fs from 'node:fs';
import path from 'node:path';
import { writeAtomic } from '../../home/atomic.ts';
import { type Home, writingInHome } from '../../home/paths.ts';
import { hostAndPort } from '../../http/hosts.ts';
import { pemBlocks } from '../../tls/pem.ts';
import { rootsIn, systemRoots } from '../../tls/roots.ts';
import type { RunningDaemon } from '../running.ts';
import { CLIENTS, type ClientContext, TRUST_VARIABLES } from './clients.ts';
import type { Changes } from './variables.ts';

/** These would lead some traffic around the proxy, or through it twice. */
const IN_THE_WAY =
  /^(?:no_proxy|(?:no_)?grpc_proxy|npm_config_(?:noproxy|proxy|https?[_-]proxy|cafile)|node_use_env_proxy)$/i;

/** How a container sees this machine. */
export interface Container {
  /** Where the folder of files is mounted. */
  mount: string;
  /** The proxy's address. */
  host: string;
  /** The image's own variables. */
  env: NodeJS.ProcessEnv;
}

function proxyUrl({ port, options: { auth } }: RunningDaemon, host: string): string {
  const login = auth && /^([^:]*):(.*)$/s.exec(auth)?.slice(1).map(encodeURIComponent).join(':');
  return `http://${login ? `${login}@` : ''}${hostAndPort(host, port)}`;
}

/** The CA, the system's roots, and whatever the inherited variables named. */
function rootsToTrust(inherited: NodeJS.ProcessEnv, daemon: RunningDaemon): string[] {
  const named = new Set(TRUST_VARIABLES.flatMap((name) => inherited[name] || []));
  const own = pemBlocks(daemon.ca, 'CERTIFICATE');
  return [...new Set([...own, ...[...named].flatMap(rootsIn), ...systemRoots()])];
}

/**
 * A folder in the home for the files of a daemon that goes on running, since a program may outlive the command that
 * started it. Commands that would write the same files share a folder.
 */
export function lastingFolder(home: Home, daemon: RunningDaemon, container?: Container): string {
  const sources = [...TRUST_VARIABLES, 'CURL_HOME', 'WGETRC', 'HOME'].map((name) => process.env[name]);
  const hash = createHash('sha256').update(JSON.stringify([daemon.host, daemon.port, container, sources]));
  const folder = path.join(home.cache, 'clients', hash.digest('hex').slice(0, 12));
  writingInHome(folder, () => {
    fs.mkdirSync(folder, { recursive: true, mode: 0o700 });
    if (container) fs.chmodSync(folder, 0o755);
  });
  return folder;
}

/** What to change in `inherited` so that programs use the daemon. The files that this names are written into `folder`. */
export function proxyVariables(
  inherited: NodeJS.ProcessEnv,
  daemon: RunningDaemon,
  folder: string,
  container?: Container,
): Changes {
  const write = (name: string, content: string | Buffer): string => {
    const file = path.join(folder, name);
    writingInHome(file, () => {
      // Windows cannot replace a file that a program has open.
      if (!fs.existsSync(file) || !fs.readFileSync(file).equals(Buffer.from(content)))
        writeAtomic(file, content, 0o600);
      if (container) fs.chmodSync(file, 0o644);
    });
    return container ? path.posix.join(container.mount, name) : file;
  };
  const roots = rootsToTrust(inherited, daemon);
  const context: ClientContext = {
    inherited: container?.env ?? inherited,
    proxy: proxyUrl(daemon, container?.host ?? daemon.host),
    roots,
    bundle: write('roots.pem', roots.join('')),
    folder: container?.mount ?? folder,
    delimiter: container ? ':' : path.delimiter,
    inContainer: container !== undefined,
    write,
  };
  const removed = Object.keys(context.inherited).filter((name) => IN_THE_WAY.test(name));
  return Object.assign(
    Object.fromEntries(removed.map((name) => [name, undefined])),
    ...CLIENTS.map((client) => client(context)),
  );
}
