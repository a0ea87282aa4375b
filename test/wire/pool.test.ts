import { once } from 'node:events';
import http2 from 'node:http2';
import { text } from 'node:stream/consumers';
import { expect, test } from 'vitest';
import { curl, get, h2Session, secure, send, watch } from '../support/clients.ts';
import { holdClock } from '../support/clock.ts';
import { h2Origin, httpOrigin, httpsOrigin, identity, ok, rawOrigin, serve } from '../support/origins.ts';
import { finished, startProxy } from '../support/proxy.ts';

const whichConnection = (req, res) => res.end(`<${req.socket.remotePort}>`);
const ORIGINS = [
  ['HTTP/1.1', httpsOrigin],
  ['HTTP/2', h2Origin],
];

test.each(ORIGINS)('clients share a connection to an %s origin, and status() says so', async (version, origin) => {
  holdClock();
  const proxy = await startProxy();
  const port = await origin(whichConnection);
  const answers = [];
  for (let i = 0; i < 3; i++) answers.push((await curl(proxy, `https://localhost:${port}/`)).text);
  expect(new Set(answers).size).toBe(1);
  const protocol = version === 'HTTP/2' ? 'h2' : 'http/1.1';
  const origins = [{ origin: `https://localhost:${port}`, protocol, active: 0, idle: 1, queued: 0 }];
  expect(proxy.status().pool).toEqual({
    active: 0,
    idle: 1,
    queued: 0,
    opened: 1,
    requests: 3,
    reused: 2,
    retried: 0,
    origins,
  });
});

test.each(ORIGINS)('an idle connection to an %s origin is closed, and forgotten', async (_version, origin) => {
  const proxy = await startProxy([], { idleTimeout: 50 });
  await curl(proxy, `https://localhost:${await origin(whichConnection)}/`);
  await expect.poll(() => proxy.status().pool.origins).toEqual([]);
});

test.each(ORIGINS)(
  'a connection to an %s origin finishes its exchange past its lifetime, and takes no other',
  async (_version, origin) => {
    const proxy = await startProxy([], { connectionLifetime: 20, idleTimeout: 10_000 });
    const port = await origin((req, res) => setTimeout(whichConnection, 60, req, res));
    const [first, second] = [
      await curl(proxy, `https://localhost:${port}/`),
      await curl(proxy, `https://localhost:${port}/`),
    ];
    expect([first.status, second.status]).toEqual([200, 200]);
    expect(second.text).not.toBe(first.text);
  },
);

test("a connection is closed before the origin's Keep-Alive hint runs out", async () => {
  const proxy = await startProxy();
  const port = await rawOrigin(() => ok('done', 'Keep-Alive: timeout=1, max=5\r\n'));
  await send(proxy, get(port)).until(/done/);
  await expect.poll(() => proxy.status().pool.idle).toBe(0);
});

test('requests past the limit for a host wait their turn', async () => {
  const proxy = await startProxy([], { maxConnectionsPerHost: 2 });
  const held = [];
  let holding = true;
  const port = await httpOrigin((req, res) => (holding ? held.push([req, res]) : whichConnection(req, res)));
  const clients = Array.from({ length: 6 }, () => send(proxy, get(port)));
  await expect.poll(() => [held.length, proxy.status().pool.queued]).toEqual([2, 4]);
  holding = false;
  for (const pair of held) whichConnection(...pair);
  const answers = await Promise.all(clients.map(async (client) => /<\d+>/.exec(await client.until(/>/))[0]));
  expect(new Set(answers).size).toBe(2);
});

test("streams past an HTTP/2 origin's limit go on another connection", async () => {
  holdClock();
  const proxy = await startProxy();
  const port = await h2Origin((_req, res) => res.write('open'), { settings: { maxConcurrentStreams: 2 } });
  const session = await h2Session(proxy, port);
  const firsts = await Promise.all(
    Array.from({ length: 5 }, () =>
      once(
        session.request({ ':method': 'POST' }).on('error', () => {}),
        'data',
      ),
    ),
  );
  expect(firsts.map(String)).toEqual(Array(5).fill('open'));
  expect(proxy.status().pool.opened).toBe(3);
});

test('no request fails when an HTTP/2 origin says GOAWAY again and again', async () => {
  const proxy = await startProxy();
  let count = 0;
  const port = await h2Origin((req, res) => {
    if (++count % 25 === 0) req.stream.session.close();
    res.end(req.url);
  });
  const session = await h2Session(proxy, port);
  const lane = async (name) => {
    for (let i = 0; i < 30; i++)
      expect(await text(session.request({ ':path': `/${name}/${i}` }))).toBe(`/${name}/${i}`);
  };
  await Promise.all(['a', 'b', 'c', 'd'].map(lane));
  expect(proxy.status().pool.opened).toBeGreaterThan(3);
});

test('an origin that asks for HTTP/1.1 gets it', async () => {
  const proxy = await startProxy();
  const server = http2.createSecureServer({ ...identity, allowHTTP1: true }, (req, res) => {
    if (req.stream) req.stream.on('error', () => {}).close(http2.constants.NGHTTP2_HTTP_1_1_REQUIRED);
    else res.end(req.httpVersion);
  });
  expect((await curl(proxy, `https://localhost:${await serve(server)}/`)).text).toBe('1.1');
});

test.each([
  ['GET', '', 200, 2],
  ['PUT', 'body', 200, 2],
  ['POST', 'body', 502, 1],
  ['PATCH', '', 502, 1],
])('a %s on a stale connection gives %j %i, and reaches the origin %i times', async (method, body, status, times) => {
  const proxy = await startProxy();
  const used = new WeakSet();
  const seen = [];
  const port = await httpOrigin(async (req, res) => {
    if (req.url === '/second') seen.push(await text(req));
    if (used.has(req.socket)) return req.socket.destroy();
    used.add(req.socket);
    res.end();
  });
  await curl(proxy, `http://localhost:${port}/first`);
  const reply = await curl(proxy, `http://localhost:${port}/second`, '-X', method, ...(body ? ['-d', body] : []));
  expect([reply.status, seen]).toEqual([status, Array(times).fill(body)]);
});

test('a connection that closes just as it is taken from the pool costs no GET', async () => {
  let pooled;
  const proxy = await startProxy((_req, _res, next) => {
    next();
    pooled?.destroy();
  });
  const port = await httpOrigin((req, res) => {
    pooled = req.socket;
    res.end(req.url);
  });
  await curl(proxy, `http://localhost:${port}/first`);
  expect((await curl(proxy, `http://localhost:${port}/second`)).text).toBe('/second');
  expect(proxy.status().pool.retried).toBe(1);
});

test('a GET is not sent again on a new connection that fails, nor more than once', async () => {
  const proxy = await startProxy();
  let count = 0;
  const port = await rawOrigin((head, socket) => (head.includes('/good') ? ok() : void socket.destroy(void count++)));
  expect([(await curl(proxy, `http://localhost:${port}/bad`)).status, count]).toEqual([502, 1]);
  await curl(proxy, `http://localhost:${port}/good`);
  expect([(await curl(proxy, `http://localhost:${port}/bad`)).status, count]).toEqual([502, 3]);
  expect((await finished(proxy)).error.code).toBe('ECONNRESET');
});

test.each(['NTLM', 'Negotiate'])(
  'a connection logged in with %s serves its client alone, and closes with it',
  async (scheme) => {
    const proxy = await startProxy();
    const logins = [];
    const server = http2.createSecureServer({ ...identity, allowHTTP1: true }, (req, res) => {
      const user = req.headers.authorization?.split(' ')[1];
      if (user) logins.push(Object.assign(req.socket, { user }));
      res.end(`<${req.socket.user ?? 'nobody'}>`);
    });
    const port = await serve(server);
    const [ann, bob] = [watch(await secure(proxy, 'localhost', port)), watch(await secure(proxy, 'localhost', port))];
    const ask = async (client, fields = '') => {
      client.text = '';
      return /<(\w+)>/.exec(await client.send(`GET / HTTP/1.1\r\nHost: localhost\r\n${fields}\r\n`).until(/>/))[1];
    };
    expect([
      await ask(ann, `Authorization: ${scheme} ann\r\n`),
      await ask(bob),
      await ask(ann),
      await ask(bob),
    ]).toEqual(['ann', 'nobody', 'ann', 'nobody']);
    ann.socket.destroy();
    await expect.poll(() => logins[0].destroyed).toBe(true);
  },
);
