import { once } from 'node:events';
import http from 'node:http';
import net from 'node:net';
import tls from 'node:tls';
import { expect, test } from 'vitest';
import { curl, dial, get, secure, send, tunnel, watch } from '../support/clients.ts';
import { holdClock } from '../support/clock.ts';
import { closedPort, httpsOrigin, identity, ok, rawOrigin, serve, tempFile } from '../support/origins.ts';
import { finished, startProxy } from '../support/proxy.ts';

const greeter = (socket) => socket.on('error', () => {}).write('220 ready\r\n') && socket.pipe(socket);
const echoer = (socket) => socket.on('error', () => {}).pipe(socket);

test('a tunnel in which the origin speaks first is relayed, and recorded with its sizes', async () => {
  const proxy = await startProxy();
  const port = await serve(net.createServer(greeter));
  const client = watch(await tunnel(proxy, `localhost:${port}`));
  await client.until(/220 ready/);
  client.socket.end('NOOP\r\n');
  expect(await client.closed).toBe('220 ready\r\nNOOP\r\n');
  const record = await finished(proxy);
  expect(record).toMatchObject({
    kind: 'tunnel',
    state: 'done',
    request: { url: `tcp://localhost:${port}`, body: { size: 6 } },
  });
  expect(record.response.body.size).toBe(17);
});

test.each([
  '\x00\x01\x02',
  'SSH-2.0-OpenSSH\r\n',
  'GET key\r\n',
  'OPTIONS rtsp://a RTSP/1.0\r\n\r\n',
  'ping',
  'PING',
  '\x16\x00',
])('a tunnel that begins with %j is relayed as it is', async (bytes) => {
  const proxy = await startProxy();
  const port = await serve(net.createServer(echoer));
  const pass = holdClock();
  const client = watch(await tunnel(proxy, `localhost:${port}`)).send(bytes);
  // What could still become a request line is waited on for a while.
  while (client.text.length < bytes.length) await pass(5);
  expect(client.text).toBe(bytes);
});

test('a half-close passes through a tunnel', async () => {
  const proxy = await startProxy();
  const port = await serve(
    net.createServer({ allowHalfOpen: true }, (socket) => socket.resume().on('end', () => socket.end('bye'))),
  );
  const socket = Object.assign(await tunnel(proxy, `localhost:${port}`), { allowHalfOpen: true });
  expect(await watch(socket.end('\x00')).closed).toBe('bye');
});

test('a client that is slow to begin TLS is still decrypted', async () => {
  const proxy = await startProxy((_req, res) => res.end('decrypted'));
  const server = net.createServer();
  const socket = await tunnel(proxy, `localhost:${await serve(server)}`);
  await once(server, 'connection');
  const client = watch(tls.connect({ socket, servername: 'localhost', ca: proxy.ca })).send(
    'GET / HTTP/1.1\r\nHost: localhost\r\n\r\n',
  );
  expect(await client.until(/decrypted/)).toMatch(/^HTTP\/1.1 200/);
});

test('TLS that holds no HTTP is relayed, whichever side speaks first', async () => {
  const proxy = await startProxy();
  for (const [serveSocket, first, wanted] of [
    [greeter, '', /220 ready/],
    [echoer, '\x10mqtt', /mqtt/],
  ]) {
    const socket = await tunnel(proxy, `localhost:${await serve(tls.createServer(identity, serveSocket))}`);
    expect(
      await watch(tls.connect({ socket, servername: 'localhost', ca: proxy.ca }))
        .send(first)
        .until(wanted),
    ).toMatch(wanted);
  }
});

test('TLS whose ALPN names another protocol is not decrypted', async () => {
  const proxy = await startProxy();
  const socket = await tunnel(
    proxy,
    `localhost:${await serve(tls.createServer({ ...identity, ALPNProtocols: ['postgresql'] }, echoer))}`,
  );
  const client = tls.connect({ socket, servername: 'localhost', ca: identity.cert, ALPNProtocols: ['postgresql'] });
  await watch(client).send('hello').until(/hello/);
  expect(client.alpnProtocol).toBe('postgresql');
});

test('a tunnel to a closed port ends, and the record says why', async () => {
  const proxy = await startProxy();
  await watch(await tunnel(proxy, `localhost:${await closedPort()}`)).send('\x00').closed;
  expect((await finished(proxy)).error.code).toBe('ECONNREFUSED');
});

test('an upgrade to another protocol is relayed, with the bytes that came early on both sides', async () => {
  const proxy = await startProxy();
  const server = http.createServer().on('upgrade', (_req, socket, early) => {
    socket.write('HTTP/1.1 101 Go\r\nConnection: Upgrade\r\nUpgrade: tcp\r\n\r\nfirst;');
    socket.unshift(early);
    echoer(socket);
  });
  const client = send(
    proxy,
    `${get(await serve(server), '/', 'Connection: Upgrade\r\nUpgrade: tcp\r\n', 'POST')}early;`,
  );
  await client.until(/early;/);
  expect(await client.send('late').until(/late/)).toBe(
    'HTTP/1.1 101 Go\r\nConnection: Upgrade\r\nUpgrade: tcp\r\n\r\nfirst;early;late',
  );
  expect(proxy.status().pool.origins).toEqual([]);
});

test('a client that connects to an address and asks for a name gets that name, at that address', async () => {
  const proxy = await startProxy();
  const port = await httpsOrigin((req, res) => res.end(req.socket.servername));
  expect((await curl(proxy, `https://shop.localhost:${port}/`, '--connect-to', `::127.0.0.1:${port}`)).text).toBe(
    'shop.localhost',
  );
  expect((await finished(proxy)).request.url).toBe(`https://shop.localhost:${port}/`);
});

test("passthrough leaves the origin's own certificate in place, for the named hosts alone", async () => {
  const proxy = await startProxy([], { passthrough: ['SHOP.localhost'] });
  const port = await httpsOrigin((_req, res) => res.end('hello'));
  const trustOrigin = ['--cacert', tempFile('origin.crt', identity.cert)];
  expect((await curl(proxy, `https://api.shop.localhost:${port}/`, ...trustOrigin)).text).toBe('hello');
  expect(await finished(proxy)).toMatchObject({
    kind: 'tunnel',
    notes: [{ text: expect.stringContaining('--passthrough') }],
  });
  expect((await curl(proxy, `https://localhost:${port}/`)).text).toBe('hello');
});

test("a client that rejects the proxy's certificate is recorded, with the remedy", async () => {
  const proxy = await startProxy();
  expect((await curl(proxy, 'https://shop.localhost:1/', '--cacert', tempFile('other.crt', identity.cert))).exit).toBe(
    60,
  );
  expect((await finished(proxy)).error).toMatchObject({
    code: 'CLIENT_REJECTED_CERTIFICATE',
    remedy: expect.stringMatching(/trust.*--passthrough shop\.localhost/),
  });
  const socket = await tunnel(proxy, 'node.localhost:1');
  await once(tls.connect({ socket, servername: 'node.localhost' }), 'error');
  expect((await finished(proxy, 'node.localhost')).error.code).toBe('CLIENT_REJECTED_CERTIFICATE');
});

test("a greeting that comes with a SOCKS5 parent's reply is not lost", async () => {
  const socks = net.createServer(async (socket) => {
    for (const reply of ['\x05\0', `\x05\0\0\x01${'\0'.repeat(6)}220 ready\r\n`]) {
      await once(socket, 'data');
      socket.write(reply);
    }
    echoer(socket);
  });
  const proxy = await startProxy([], { upstreamProxy: `socks5://127.0.0.1:${await serve(socks)}` });
  const client = watch(await tunnel(proxy, 'mail.localhost:25'));
  await client.until(/ready/);
  expect(await client.send('NOOP\r\n').until(/NOOP/)).toBe('220 ready\r\nNOOP\r\n');
});

test.each(['write', 'end'])("a greeting in the same %s as an HTTP parent's reply is not lost", async (how) => {
  const parent = net.createServer((socket) =>
    socket.on('error', () => {}).once('data', () => socket[how]('HTTP/1.1 200 OK\r\n\r\n220 ready\r\n')),
  );
  const proxy = await startProxy([], { upstreamProxy: `127.0.0.1:${await serve(parent)}` });
  expect(await watch(await tunnel(proxy, 'mail.localhost:25')).until(/ready\r\n/)).toBe('220 ready\r\n');
});

test.each(['CONNECT localhost:PORT', 'GET http://localhost:PORT/'])(
  'a tunnel to another proxy is relayed, so that %s does not go around it',
  async (start) => {
    const proxy = await startProxy();
    const line = `${start.replace('PORT', String(await rawOrigin(() => ok('<direct>'))))} HTTP/1.1\r\n`;
    const next = await rawOrigin((head) => ok(`<${head}>`));
    const client = watch(await tunnel(proxy, `localhost:${next}`)).send(`${line}\r\n`);
    expect(await client.until(/>|Established/)).toContain(line);
  },
);

test("a full URL in a tunnel is scripted when it is the tunnel's own, and never leaves TLS", async () => {
  const proxy = await startProxy();
  const plain = await rawOrigin(() => ok('<plain>'));
  await watch(await tunnel(proxy, `localhost:${plain}`))
    .send(get(plain))
    .until(/<plain>/);
  expect((await finished(proxy)).kind).toBe('http');
  const port = await rawOrigin(() => ok('<secure>'), { secure: true });
  const client = watch(await secure(proxy, 'localhost', port)).send(get(plain));
  expect(await client.until(/>/)).toContain('<secure>');
});

test('a client that half-closes without a word still hears an origin that speaks first', async () => {
  const proxy = await startProxy();
  const port = await serve(net.createServer({ allowHalfOpen: true }, (socket) => socket.end('noon')));
  const client = watch(dial(proxy));
  client.socket.end(`CONNECT localhost:${port} HTTP/1.1\r\n\r\n`);
  expect(await client.closed).toMatch(/\r\n\r\nnoon$/);
});

test("an origin's reset reaches a tunnel's client as one", async () => {
  const proxy = await startProxy();
  const server = net.createServer(greeter);
  const client = watch(await tunnel(proxy, `localhost:${await serve(server)}`));
  const [origin] = await once(server, 'connection');
  await client.until(/ready/);
  origin.resetAndDestroy();
  await client.closed;
  expect(client.socket.errored?.code).toBe('ECONNRESET');
});

test.each([
  ['P-384:X25519', 'X25519'],
  ['P-384', 'secp384r1'],
])('a local client that offers the curves %s gets %s', async (ecdhCurve, name) => {
  const proxy = await startProxy();
  const socket = await tunnel(proxy, 'localhost:1');
  const client = tls.connect({ socket, servername: 'localhost', ca: proxy.ca, ecdhCurve });
  await once(client, 'secureConnect');
  expect(client.getEphemeralKeyInfo().name).toBe(name);
});

test('a silent tunnel to an origin that has just been asked for TLS waits longer before it dials', async () => {
  const advance = holdClock();
  const [proxy, port] = await Promise.all([startProxy(), httpsOrigin((_req, res) => res.end())]);
  await curl(proxy, `https://localhost:${port}/`);
  const opened = () => proxy.status().pool.opened;
  const greeter = await serve(net.createServer((socket) => socket.end('hello')));
  await tunnel(proxy, `localhost:${port}`);
  const greeted = watch(await tunnel(proxy, `localhost:${greeter}`));
  await advance(100);
  await greeted.until(/hello/);
  expect(opened()).toBe(2);
  while (opened() < 3) await advance(100);
});
