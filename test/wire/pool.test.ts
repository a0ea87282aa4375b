import { EventEmitter, once } from 'node:events';
import http2 from 'node:http2';
import { text } from 'node:stream/consumers';
import { describe, expect, test } from 'vitest';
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

test.each(ORIGINS)('an idle connection to an %s origin is closed on time, and forgotten', async (_version, origin) => {
  const proxy = await startProxy([], { idleTimeout: 700 });
  const port = await origin(whichConnection);
  const pass = holdClock();
  await curl(proxy, `https://localhost:${port}/`);
  await pass(699);
  expect(proxy.status().pool.idle).toBe(1);
  await pass(1);
  expect(proxy.status().pool.origins).toEqual([]);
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

test.each([
  ['Keep-Alive: timeout=5, max=100\r\n', 4000],
  ['Keep-Alive: timeout=1\r\n', 500],
  ['Keep-Alive: timeout=600\r\n', 30_000],
  ['', 30_000],
])('after a response with %j, a connection is kept for %i ms', async (hint, kept) => {
  const proxy = await startProxy();
  const port = await rawOrigin(() => ok('done', hint));
  const pass = holdClock();
  await send(proxy, get(port)).until(/done/);
  await pass(kept - 1);
  await send(proxy, get(port)).until(/done/);
  await pass(kept - 1);
  expect(proxy.status().pool).toMatchObject({ idle: 1, opened: 1 });
  await pass(1);
  expect(proxy.status().pool.idle).toBe(0);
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

test.each([
  ['1.1', 'Connection: close\r\n', 'Connection: close\r\n'],
  ['1.1', 'Connection: TE, Close\r\nTE: gzip\r\n', 'Connection: close\r\n'],
  ['1.0', '', ''],
])('an HTTP/%s request with %j ends its connection to the origin', async (version, sent, seen) => {
  const proxy = await startProxy();
  const port = await rawOrigin((head) => ok(head));
  const answer = await send(proxy, get(port, '/', sent).replace('1.1', version)).closed;
  expect(answer).toContain(`GET / HTTP/${version}\r\nHost: localhost:${port}\r\n${seen}\r\n`);
  expect(proxy.status().pool.idle).toBe(0);
});

describe("an HTTP/2 client's requests to an HTTP/1.1 origin", () => {
  async function setUp() {
    const proxy = await startProxy();
    const held = [];
    const arrivals = new EventEmitter();
    const port = await httpsOrigin((req, res) => {
      if (req.url === '/quick') res.end('quick');
      else if (req.url === '/stream') res.write('open');
      else arrivals.emit('held', held.push(res));
    });
    const pass = holdClock();
    const session = await h2Session(proxy, port);
    const ask = (path, count = 1) =>
      Array.from({ length: count }, () => session.request({ ':path': path }).on('error', () => {}));
    const holding = async (count) => {
      while (held.length < count) await once(arrivals, 'held');
      await new Promise((resolve) => session.ping(resolve));
    };
    return { proxy, port, pass, ask, held, holding };
  }

  test('go six at a time, and hold up no other client', async () => {
    const { proxy, port, ask, held, holding } = await setUp();
    const answers = ask('/slow', 20).map((stream) => text(stream));
    await holding(6);
    expect(proxy.status().pool).toMatchObject({ active: 6, queued: 14 });
    for (let i = 0; i < 20; i++) {
      await holding(i + 1);
      held[i].end('done');
    }
    expect(await Promise.all(answers)).toEqual(Array(20).fill('done'));
    expect(proxy.status().pool.opened).toBe(6);
    ask('/slow', 7);
    await holding(26);
    expect((await curl(proxy, `https://localhost:${port}/quick`)).text).toBe('quick');
  });

  test('are not starved by open streams', async () => {
    const { ask } = await setUp();
    await Promise.all(ask('/stream', 20).map((stream) => once(stream, 'data')));
    expect(await text(ask('/quick')[0])).toBe('quick');
  });

  test('wait a second at most behind any number of long polls', async () => {
    const { ask, pass, holding } = await setUp();
    ask('/poll', 50);
    const [quick] = ask('/quick');
    await holding(6);
    await pass(1000);
    expect(await text(quick)).toBe('quick');
  });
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
    // After `close()`, a request that is already on its way can corrupt Node's memory (nodejs/node#64113).
    if (++count % 25 === 0) req.stream.session.goaway(0, req.stream.id);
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

test('a stale connection takes the other idle ones with it, so that the second try is on a new one', async () => {
  const proxy = await startProxy();
  const used = new WeakSet();
  const waiting = [];
  const port = await httpOrigin((req, res) => {
    if (used.has(req.socket)) return req.socket.destroy();
    used.add(req.socket);
    if (waiting.push(res) >= 3) for (const each of waiting) if (!each.writableEnded) each.end('hello');
  });
  await Promise.all([1, 2, 3].map(() => send(proxy, get(port)).until(/hello/)));
  expect((await curl(proxy, `http://localhost:${port}/`)).text).toBe('hello');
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
