// Connections to an origin that go silent without closing, as they do after a sleep or a VPN switch.
import { once } from 'node:events';
import net from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import { bodyFor } from '../kit/bodies.mjs';
import { fetchOn, h2, http1 } from '../kit/clients.mjs';

/** A relay to an origin. A silenced connection stays open for good, so only the proxy can free its descriptor. */
async function linkTo(port) {
  let live = [];
  const server = net.createServer((near) => {
    const far = net.connect(port, '127.0.0.1');
    for (const socket of [near, far]) socket.on('error', () => {});
    near.pipe(far).pipe(near);
    live.push(near, far);
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  function silence() {
    for (const socket of live) socket.unpipe().pause();
    live = [];
  }
  return { origin: `https://localhost:${server.address().port}`, silence };
}

/** Over HTTP/2 the request itself must be answered. HTTP/1 has no PING, so there the client's second try must be. */
export async function deadOrigins(proxy, ports, running) {
  const { origin, silence } = await linkTo(ports.h2);
  const tally = { tried: 0, lost: 0, longest: 0 };
  async function ask(connect, patience) {
    const id = tally.tried;
    const connection = await connect(proxy, origin);
    const answered = fetchOn(connection, `/own/${id}`).then(String, () => {});
    const body = await Promise.race([answered, sleep(patience, undefined, { ref: false })]);
    connection.close();
    return body === bodyFor(id);
  }
  do {
    for (const connect of [h2, http1]) {
      const worked = await ask(connect, 60_000);
      silence();
      const began = performance.now();
      if (connect === http1) await ask(http1, 3000);
      if (!(await ask(connect, 60_000)) || !worked) tally.lost++;
      tally.longest = Math.max(tally.longest, performance.now() - began);
      tally.tried++;
    }
  } while (running());
  return tally;
}
