import { makeHome } from '../../home/paths.ts';
import { hostAndPort } from '../../http/hosts.ts';
import { trustSteps } from '../../setup/guide.ts';
import { runningDaemons } from '../../setup/running.ts';
import { systemStores } from '../../setup/stores.ts';
import { caFilesIn, hasCa, loadOrCreateCa, renewCa } from '../../tls/ca-files.ts';
import { identify } from '../../tls/identity.ts';
import type { Settings } from '../options/settings.ts';
import { formatRows } from '../terminal.ts';

/** `mumpsimus ca`. Where there is no CA yet it makes one, so that it can be trusted before the first start. */
export async function caCommand(settings: Settings, action?: string): Promise<void> {
  const { home } = settings;
  if (!hasCa(home.certs)) makeHome(home);
  const renewed = action === 'renew' ? await renewCa(home.certs) : undefined;
  const { cert } = renewed?.pair ?? (await loadOrCreateCa(home.certs));
  const file = caFilesIn(home.certs).cert;
  if (action === 'path') process.stdout.write(`${file}\n`);
  else if (action === 'print') process.stdout.write(cert);
  else process.stdout.write(`${(await describe(settings, cert, renewed?.backups)).join('\n')}\n`);
}

async function describe({ home, port }: Settings, cert: string, backups?: string[]): Promise<string[]> {
  const ca = identify(cert);
  const file = caFilesIn(home.certs).cert;
  const daemons = await runningDaemons(home);
  const rows = [
    [backups ? 'New CA' : 'CA', ca.name],
    ['File', file],
    ['SHA-256', ca.fingerprint],
    ['Expires', ca.expires.toISOString().slice(0, 10)],
    ...(backups ?? []).map((backup) => ['Backup', backup]),
  ];
  const restarts = (backups ? daemons : []).map(({ pid }) => `Restart the proxy (process ${pid}): it has the old CA.`);
  const page = `http://${hostAndPort(daemons[0]?.host ?? '127.0.0.1', daemons[0]?.port ?? (port || 8080))}/`;
  return [
    ...formatRows(rows),
    '',
    ...restarts,
    ...(backups?.length ? ['Remove the old CA from wherever you trusted it.'] : []),
    '`mumpsimus browser` and `mumpsimus run` need no set-up. For other clients, trust the CA:',
    '',
    ...systemStores().flatMap(({ id }) => [...trustSteps(id, file, ca), '']),
    `The steps for Firefox, iOS, Android and Java are at ${page} while the proxy runs.`,
  ];
}
