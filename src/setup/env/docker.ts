import path from 'node:path';
import { type Home, saveInHome } from '../../home/paths.ts';
import { outputOf } from '../../home/processes.ts';
import { isLoopback } from '../../http/hosts.ts';
import { UserError } from '../../text/errors.ts';
import { warn } from '../programs.ts';
import { lastingFolder, proxyVariables } from '../run/environment.ts';
import type { RunningDaemon } from '../running.ts';

const MOUNT = '/mumpsimus';
const DOCKER_HOST = 'host.docker.internal';

/** Each of these is a list that we add to. Docker cannot add to an image's variable, but only replace it. */
const LISTS = ['NODE_OPTIONS', 'PYTHONPATH', 'RUBYOPT', 'RUBYLIB', 'JAVA_TOOL_OPTIONS'];

/**
 * Docker Desktop runs containers in a machine of its own, also on Linux and under WSL, and leads a name to this
 * machine's loopback. A plain engine reaches that loopback only through the host's network.
 */
async function routeTo({ host, options }: RunningDaemon): Promise<{ host: string; flags: string[] }> {
  if (!isLoopback(host)) return { host, flags: [] };
  const engine = (): Promise<string | undefined> => outputOf('docker', ['info', '--format', '{{.OperatingSystem}}']);
  if (process.platform !== 'linux' || (await engine())?.includes('Desktop')) return { host: DOCKER_HOST, flags: [] };
  if (isLoopback(options.host ?? host)) return { host, flags: ['--network=host'] };
  return { host: DOCKER_HOST, flags: [`--add-host=${DOCKER_HOST}:host-gateway`] };
}

async function variablesOf(image: string): Promise<NodeJS.ProcessEnv> {
  const json = await outputOf('docker', ['image', 'inspect', '--format', '{{json .Config.Env}}', '--', image]);
  if (!json) throw new UserError(`Docker is not running, or has no image ${image}. Build or pull it first.`);
  return Object.fromEntries((JSON.parse(json) ?? []).map((line: string) => line.split(/=(.*)/s, 2)));
}

/** The flags of `docker run` with which a container uses the daemon. */
export async function dockerFlags(home: Home, daemon: RunningDaemon, image?: string): Promise<string[]> {
  const { host, flags } = await routeTo(daemon);
  const container = { mount: MOUNT, host, env: image ? await variablesOf(image) : {} };
  const folder = lastingFolder(home, daemon, container);
  const changes = proxyVariables(process.env, daemon, folder, container);
  if (!image) {
    warn(
      'Name the image, as in `env docker IMAGE`. Without it, Node before 22.21 and some Python go around the proxy.',
    );
    Object.assign(changes, { NODE_USE_ENV_PROXY: '1', _JAVA_OPTIONS: changes.JAVA_TOOL_OPTIONS });
    for (const name of LISTS) delete changes[name];
  }
  const variables = Object.entries(changes).map(([name, value = '']) => `${name}=${value}`);
  // A shell splits the result of $(…) at each space, so values that hold one go into a file.
  const file = path.join(folder, 'docker.env');
  const spaced = variables.filter((variable) => /\s/.test(variable));
  saveInHome(file, `${spaced.join('\n')}\n`);
  return [
    ...flags,
    `--volume=${folder}:${MOUNT}:ro`,
    `--env-file=${file}`,
    ...variables.filter((variable) => !spaced.includes(variable)).map((variable) => `--env=${variable}`),
  ];
}
