import { once } from 'node:events';
import http2 from 'node:http2';
import net from 'node:net';
import { text } from 'node:stream/consumers';
import tls from 'node:tls';
import { mapRemote, replace, requestHeaders, respond } from 'mumpsimus';
import { expect, test } from 'vitest';
import { curl, h2Session, secure, tunnel, watch } from '../support/clients.ts';
import { holdClock } from '../support/clock.ts';
import { startDaemon } from '../support/daemon.ts';
import { closedPort, identity, serve, tempFile } from '../support/origins.ts';
import { startProxy } from '../support/proxy.ts';

/** An origin with both versions, and the connections that it has accepted. */
async function countingOrigin() {
  const server = http2.createSecureServer({ ...identity, allowHTTP1: true }, (req, res) =>
    res.end(`<${req.httpVersion}>`),
  );
  const sockets = [];
  return { server: server.on('connection', (socket) => sockets.push(socket)), sockets, port: await serve(server) };
}

const CLIENTS = {
  async '2.0'(proxy, port) {
    const session = await h2Session(proxy, port);
    return { ask: () => text(session.request({ ':method': 'POST' }).end()), leave: () => session.destroy() };
  },
  async '1.1'(proxy, port) {
    const client = watch(await secure(proxy, 'localhost', port));
    const ask = () => client.send('POST / HTTP/1.1\r\nHost: localhost\r\n\r\n').until(/>/);
    return { ask, leave: () => client.socket.destroy() };
  },
};

/** Connects a client, and resolves once the origin has finished its handshake, though no request has been sent. */
async function preconnect(version, middleware = []) {
  const pass = holdClock();
  const proxy = await startProxy(middleware);
  const origin = await countingOrigin();
  const [client, [far]] = await Promise.all([
    CLIENTS[version](proxy, origin.port),
    once(origin.server, 'secureConnection'),
  ]);
  return { pass, proxy, far, ...origin, ...client };
}

test.each(['2.0', '1.1'])(
  'the origin is dialled at the handshake of an HTTP/%s client, whose request uses that',
  async (version) => {
    const rules = [replace('cat', 'dog'), requestHeaders({ a: '1' }), respond({ body: 'mock' }, 'path:/api/')];
    const { ask, sockets } = await preconnect(version, rules);
    expect([await ask(), sockets.length]).toEqual([expect.stringContaining(`<${version}>`), 1]);
  },
);

test.each(['2.0', '1.1'])('an early dial that the origin has closed is not used for HTTP/%s', async (version) => {
  const { ask, far, sockets } = await preconnect(version);
  await Promise.all([once(far, 'close'), far.end()]);
  expect([await ask(), sockets.length]).toEqual([expect.stringContaining(`<${version}>`), 2]);
});

test.each(['its client leaves', 'its time is up'])('an unused dial is closed without a trace when %s', async (when) => {
  const { leave, pass, proxy, far } = await preconnect('1.1');
  await Promise.all([once(far, 'close'), when === 'its time is up' ? pass(10_000) : leave()]);
  expect([proxy.traffic.list(), proxy.status().pool.opened]).toEqual([[], 0]);
});

test.each(['the origin has been reached', 'their time is up'])(
  "a browser's spare connections wait until %s, and one that it drops leaves no trace",
  async (when) => {
    const pass = holdClock();
    const proxy = await startProxy(respond({ body: 'mock' }, 'path:/api/'));
    const origin = await countingOrigin();
    const gate = net.createServer();
    const port = await serve(gate);
    const [, [dialled]] = await Promise.all([h2Session(proxy, port), once(gate, 'connection')]);
    const offer = { servername: 'localhost', ca: proxy.ca, ALPNProtocols: ['h2'] };
    const tunnels = [await tunnel(proxy, `localhost:${port}`), await tunnel(proxy, `localhost:${port}`)];
    const [kept, dropped] = tunnels.map((socket) => tls.connect({ socket, ...offer }));
    // An HTTP/1.1 client needs each of its connections. It has begun later, and finishes first.
    await secure(proxy, 'localhost', port);
    expect([kept.authorized, dropped.authorized]).toEqual([false, false]);
    await once(dropped.end(), 'error');

    const shaken = once(kept, 'secureConnect');
    if (when === 'their time is up') await pass(250);
    else origin.server.emit('connection', dialled);
    await shaken;
    const session = http2.connect(`https://localhost:${port}`, { createConnection: () => kept });
    expect(await text(session.request({ ':path': '/api/a' }))).toBe('mock');
    session.destroy();
    expect(proxy.traffic.list().map(({ kind }) => kind)).toEqual(['http']);
  },
);

test('the daemon, which watches its site files, dials early too', async () => {
  const daemon = await startDaemon({ args: ['--upstream-ca', tempFile('origin.crt', identity.cert)] });
  const { port, server } = await countingOrigin();
  const [, [far]] = await Promise.all([h2Session(daemon, port), once(server, 'secureConnection')]);
  expect(far.alpnProtocol).toBe('h2');
});

test('a dial that fails shows nothing, and the request makes its own', async () => {
  const proxy = await startProxy(respond({ body: 'mock' }, 'path:/api/'));
  const url = `https://localhost:${await closedPort()}`;
  expect([(await curl(proxy, `${url}/api/a`)).text, (await curl(proxy, url)).text]).toEqual([
    'mock',
    expect.stringContaining('refused'),
  ]);
  expect(proxy.traffic.list().map(({ state }) => state)).toEqual(['done', 'failed']);
});

test('no origin is dialled under replay, or where a rule may take all of it', async () => {
  holdClock();
  const [{ port, sockets }, elsewhere] = [await countingOrigin(), await countingOrigin()];
  const replay = tempFile('empty.har', JSON.stringify({ log: { version: '1.2', entries: [] } }));
  for (const [middleware, options] of [
    [[], { replay }],
    [respond({ body: 'mock' })],
    [respond({ body: 'mock' }, 'host:localhost')],
    [mapRemote(`https://localhost:${elsewhere.port}`)],
    [(_req, res) => res.end('mock')],
  ])
    expect((await curl(await startProxy(middleware, options), `https://localhost:${port}/`)).exit).toBe(0);
  expect(sockets).toHaveLength(0);
});

test("a function of the user's does not hold the dial back once it has let a request through", async () => {
  const proxy = await startProxy((_req, _res, next) => next(), { idleTimeout: 1 });
  const { port, server } = await countingOrigin();
  await curl(proxy, `https://localhost:${port}/`);
  await expect.poll(() => proxy.status().pool.origins).toEqual([]);
  const [, [far]] = await Promise.all([h2Session(proxy, port), once(server, 'secureConnection')]);
  expect(far.alpnProtocol).toBe('h2');
});
