import fs from 'node:fs';
import path from 'node:path';
import { fileURLToPath } from 'node:url';
import { hostAndPort } from '../../../http/hosts.ts';
import { rootsIn, systemRoots } from '../../../tls/roots.ts';
import type { RunningDaemon } from '../../daemon/running.ts';

/** curl reads `http_proxy` in lower case only, and some programs upper case only. npm's own win over .npmrc. */
const PROXY_VARIABLES = [
  ...['http_proxy', 'https_proxy', 'all_proxy'].flatMap((name) => [name, name.toUpperCase()]),
  'npm_config_proxy',
  'npm_config_https_proxy',
];

/** Each names a file of roots. All but Node's replace the program's own list. */
const TRUST_VARIABLES = [
  'SSL_CERT_FILE',
  'CURL_CA_BUNDLE',
  'GIT_SSL_CAINFO',
  'REQUESTS_CA_BUNDLE',
  'PIP_CERT',
  'NODE_EXTRA_CA_CERTS',
  'npm_config_cafile',
];

/** These would lead some traffic around the proxy, or through it twice. */
const IN_THE_WAY = /^(?:no_proxy|npm_config_(?:noproxy|proxy|https?[_-]proxy|cafile)|node_use_env_proxy)$/i;

const PRELOAD = fileURLToPath(new URL('preload.cjs', import.meta.url));

function proxyUrl({ host, port, options: { auth } }: RunningDaemon): string {
  const login = auth && /^([^:]*):(.*)$/s.exec(auth)?.slice(1).map(encodeURIComponent).join(':');
  return `http://${login ? `${login}@` : ''}${hostAndPort(host, port)}`;
}

/** git's configuration wins over the usual variables. On Windows, Schannel ignores a bundle unless it is told. */
function gitSettings(inherited: NodeJS.ProcessEnv, proxy: string): NodeJS.ProcessEnv {
  const env: NodeJS.ProcessEnv = {};
  let count = Number(inherited.GIT_CONFIG_COUNT) || 0;
  const settings = { 'http.proxy': proxy, 'http.schannelUseSSLCAInfo': 'true', 'http.schannelCheckRevoke': 'false' };
  for (const [key, value] of Object.entries(settings)) {
    env[`GIT_CONFIG_KEY_${count}`] = key;
    env[`GIT_CONFIG_VALUE_${count++}`] = value;
  }
  return { ...env, GIT_CONFIG_COUNT: String(count) };
}

/**
 * The environment in which a command uses the daemon. It trusts the CA beside the system's roots and whatever the
 * inherited variables named, from a bundle that is written into `folder`.
 */
export function proxiedEnvironment(
  inherited: NodeJS.ProcessEnv,
  daemon: RunningDaemon,
  folder: string,
): NodeJS.ProcessEnv {
  const bundle = path.join(folder, 'roots.pem');
  const named = TRUST_VARIABLES.flatMap((name) => (inherited[name] ? rootsIn(inherited[name]) : []));
  fs.writeFileSync(bundle, [...new Set([daemon.ca, ...named, ...systemRoots()])].join(''));

  const proxy = proxyUrl(daemon);
  const preload = `--require "${PRELOAD.replace(/["\\]/g, '\\$&')}"`;
  return {
    ...Object.fromEntries(Object.entries(inherited).filter(([name]) => !IN_THE_WAY.test(name))),
    ...Object.fromEntries(PROXY_VARIABLES.map((name) => [name, proxy])),
    ...Object.fromEntries(TRUST_VARIABLES.map((name) => [name, bundle])),
    ...gitSettings(inherited, proxy),
    // npm ignores an empty variable, so a name that cannot exist overrides the list in .npmrc.
    npm_config_noproxy: 'none.invalid',
    NODE_OPTIONS: `${inherited.NODE_OPTIONS ?? ''} ${preload}`.trim(),
  };
}
