// The soak's last part: the daemon runs short of something, says so, and goes on.
import net from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import { bodyFor } from '../kit/bodies.mjs';
import { fetchOn, http1 } from '../kit/clients.mjs';
import { folder, startMumpsimus } from '../kit/processes.mjs';
import { report } from '../kit/report.mjs';
import { REWRITE_RULE } from '../throughput.mjs';

async function within10s(test) {
  for (let i = 0; i < 100; i++) {
    if (
      await Promise.resolve()
        .then(test)
        .catch(() => false)
    )
      return true;
    await sleep(100);
  }
  return false;
}

async function judge(label, proxy, words, works) {
  const [said, survived] = [
    await within10s(() => words.every((each) => each.test(proxy.output))),
    await within10s(works),
  ];
  report(label, `${said ? '' : 'not '}reported, ${survived ? '' : 'not '}survived`, 'both', said && survived);
  if (!said || !survived) console.error(proxy.output);
  await proxy.stop();
}

export async function outOfDescriptors(origins) {
  const proxy = await startMumpsimus({ ulimit: '-n 128', sites: { 'localhost.js': REWRITE_RULE } });
  const rewrites = async (socket) =>
    String(await fetchOn(socket, '/words/1')) === bodyFor(1).replaceAll('cat', 'tiger');
  // Each holds a request, since a client that does nothing is closed to make room, and then there is nothing to report.
  const stalled = `GET ${origins.plain}/stall/first HTTP/1.1\r\nHost: localhost\r\n\r\n`;
  const crowd = [];
  await within10s(() => {
    for (let i = 0; i < 20; i++) {
      const socket = net.connect(proxy.port, '127.0.0.1').on('error', () => {});
      crowd.push(socket.resume());
      socket.write(stalled);
    }
    return /file descriptors/.test(proxy.output);
  });
  // Whatever is first needed now, such as a certificate or a connection, must still work afterwards.
  await http1(proxy, origins.tls)
    .then(rewrites)
    .catch(() => {});
  for (const socket of crowd) socket.destroy();
  await judge('out of file descriptors', proxy, [/file descriptors/], async () =>
    rewrites(await http1(proxy, origins.tls)),
  );
}

export async function outOfDisk(origins) {
  const sites = { 'localhost.js': "export default (m) => m.save('./saved');" };
  // A limit on the size of files makes writes fail as a full disk does, and needs no privileges.
  const proxy = await startMumpsimus({ ulimit: '-f 32', sites, args: ['--har', `${folder}/full.har`] });
  const connection = await http1(proxy, origins.plain);
  const serves = async () => String(await fetchOn(connection, '/own/6400')) === bodyFor(6400);
  const served = [await serves(), await serves()];
  await judge(
    'out of disk under --har and save',
    proxy,
    [/full\.har.*(large|EFBIG)/, /localhost\.js.*(large|EFBIG)/],
    async () => served.every(Boolean) && serves(),
  );
}
