import { once } from 'node:events';
import tls from 'node:tls';
import { expect, test } from 'vitest';
import { curl, secure, tunnel, watch } from '../support/clients.ts';
import { holdClock } from '../support/clock.ts';
import { httpsOrigin, identity, serve } from '../support/origins.ts';
import { finished, startProxy } from '../support/proxy.ts';

/** A record of application data that no key decrypts. */
const DAMAGED = Buffer.concat([Buffer.of(23, 3, 3, 0, 32), Buffer.alloc(32)]);
const GET = 'GET / HTTP/1.1\r\nHost: localhost\r\n';
const REQUESTS = {
  'http/1.1': `${GET}\r\n`,
  // The preface, empty settings, and the headers of GET https://localhost/.
  h2: 'PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n\0\0\0\x04\0\0\0\0\0\0\0\x0e\x01\x05\0\0\0\x01\x82\x87\x84\x01\x09localhost',
};

test.each(Object.keys(REQUESTS))(
  'a damaged record from an %s client ends its exchange and connection',
  async (alpn) => {
    const proxy = await startProxy();
    let waiting;
    const port = await httpsOrigin((req, res) => {
      if (req.url === '/') waiting = res;
      else res.end('done');
    });
    const tcp = await tunnel(proxy, `localhost:${port}`);
    const client = tls.connect({ socket: tcp, servername: 'localhost', ca: proxy.ca, ALPNProtocols: [alpn] });
    await once(client, 'secureConnect');
    const { closed } = watch(client).send(REQUESTS[alpn]);
    await expect.poll(() => waiting).toBeDefined();
    tcp.write(DAMAGED);
    await expect.poll(() => waiting.closed).toBe(true);
    await closed;
    expect((await finished(proxy)).state).toBe('failed');
    expect((await curl(proxy, `https://localhost:${port}/next`)).text).toBe('done');
  },
);

test.each([
  ['a body', '', 'HTTP/1.1 200 OK\r\n\r\nhalf'],
  ['an upgrade', 'Connection: Upgrade\r\nUpgrade: tcp\r\n', 'HTTP/1.1 101 Go\r\nUpgrade: tcp\r\n\r\nhalf'],
])("a damaged record from an origin, in %s, ends the client's connection", async (_title, fields, answer) => {
  holdClock();
  const proxy = await startProxy();
  const server = tls.createServer(identity, (socket) => watch(socket).send(answer));
  const accepted = once(server, 'connection');
  const client = watch(await secure(proxy, 'localhost', await serve(server))).send(`${GET}${fields}\r\n`);
  await client.until(/half/);
  (await accepted)[0].write(DAMAGED);
  await expect.poll(() => client.socket.destroyed).toBe(true);
  expect((await finished(proxy)).state).toBe(fields ? 'done' : 'failed');
});
