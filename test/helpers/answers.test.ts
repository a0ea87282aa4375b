import { EventEmitter, once } from 'node:events';
import { block, delay, mapRemote, requestHeaders, respond, throttle, when } from 'mumpsimus';
import { describe, expect, test } from 'vitest';
import { open, serving, setUp, through } from '../body/exchange.ts';
import { get, send } from '../support/clients.ts';
import { holdClock } from '../support/clock.ts';
import { httpsOrigin } from '../support/origins.ts';
import { finished } from '../support/proxy.ts';

test.each([
  [['é'], 200, 'text/plain; charset=utf-8', 'é'],
  [['<p>'], 200, 'text/html; charset=utf-8', '<p>'],
  [[Buffer.from('a')], 200, 'application/octet-stream', 'a'],
  [[204], 204, undefined, ''],
  [[404, { id: 2n ** 64n }], 404, 'application/json', '{"id":18446744073709551616}'],
  [[{ json: null }], 200, 'application/json', 'null'],
  [
    [{ status: 201, body: 'a{}', headers: { 'content-type': 'text/css', 'Content-Length': 99 } }],
    201,
    'text/css',
    'a{}',
  ],
])('respond answers without the origin (%#)', async (args, status, type, text) => {
  const reply = await through(respond(...args));
  expect([reply.status, reply.headers['content-type'], reply.text, reply.sent]).toEqual([
    status,
    type,
    text,
    undefined,
  ]);
  expect(reply.record.changes).toContainEqual(expect.objectContaining({ helper: 'respond', part: 'answer' }));
});

test('block refuses all, or what matches, or with a status', async () => {
  expect(await through(block())).toMatchObject({
    status: 403,
    sent: undefined,
    text: expect.stringContaining('Blocked'),
  });
  expect(await through(block(204))).toMatchObject({ status: 204, sent: undefined });
  const { ask } = await setUp(block('path:/ads/'));
  expect([(await ask('/ads/1')).status, (await ask('/news')).status]).toEqual([403, 200]);
});

describe('when', () => {
  test('runs its middleware in order for a match, in their own names, and then goes on', async () => {
    const mark = (letter) => (req, _, next) => {
      req.url += letter;
      next();
    };
    const { ask } = await setUp([
      when('method:GET path:/in', mark('a'), [
        mark('b'),
        when((req) => req.url.endsWith('b'), requestHeaders({ a: 1 })),
      ]),
      mark('c'),
    ]);
    const { sent, record } = await ask('/in/');
    expect([sent.url, sent.headers.a]).toEqual(['/in/abc', '1']);
    expect(record.changes.map(({ helper }) => helper)).toContain('requestHeaders');
    expect(await ask('/out/')).toMatchObject({
      sent: { url: '/out/c' },
      notes: 'no match for the filter "method:GET path:/in"',
    });
  });

  test('sees the request as earlier middleware left it, and passes errors on', async () => {
    const failing = when('header:x-debug', () => Promise.reject(new Error('oops')));
    const { text } = await through([
      requestHeaders({ 'x-debug': 1 }),
      failing,
      (error, _req, res, _next) => res.end(error.message),
    ]);
    expect(text).toBe('oops');
  });
});

describe('mapRemote', () => {
  test.each([
    ['path:/', '', '/api/users?a=%20', '/api/users?a=%20'],
    ['path:/api/', '', '/api/users', '/api/users'],
    ['method:GET', '/v2', '/api/users', '/v2/api/users'],
    ['path:/api/', '/v2/', '/api/users/1?a', '/v2/users/1?a'],
    ['path:/api', '/v2', '/api/users', '/v2/users'],
    ['path:/api/me', '/mock/user', '/api/me', '/mock/user'],
    ['path:/js/app.*.js', '/dev/bundle.js?hot=1', '/js/app.3f.js?v=2', '/dev/bundle.js?v=2&hot=1'],
  ])('under %s, to "%s": %s becomes %s', async (filter, target, path, wanted) => {
    const port = await httpsOrigin((req, res) => res.end(`${req.headers.host} ${req.url}`));
    const { ask } = await setUp(when(filter, mapRemote(`https://shop.localhost:${port}${target}`)));
    expect(await ask(path)).toMatchObject({ text: `shop.localhost:${port} ${wanted}`, sent: undefined });
  });

  test('takes the body along, and the login of its URL', async () => {
    const port = await httpsOrigin(async (req, res) =>
      res.end(`${atob(req.headers.authorization.slice(6))} ${await req.toArray()}`),
    );
    const { text } = await through(mapRemote(new URL(`https://me:p%40ss@localhost:${port}`)), undefined, {
      method: 'POST',
      body: 'data',
    });
    expect(text).toBe('me:p@ss data');
  });
});

test('delay holds a request, and drops one whose client has left', async () => {
  const arrivals = new EventEmitter();
  const announce = (_req, res, next) => next(void arrivals.emit('request', res));
  const { proxy, port, seen } = await setUp([announce, delay(150)]);
  const pass = holdClock();
  const { socket } = send(proxy, get(port, '/abandoned'));
  const [abandoned] = await once(arrivals, 'request');
  socket.resetAndDestroy();
  await once(abandoned, 'close');
  const kept = send(proxy, get(port, '/kept'));
  await once(arrivals, 'request');
  await pass(149);
  expect(proxy.status().pool.requests).toBe(0);
  await pass(1);
  await kept.until(/origin/);
  expect([proxy.status().pool.requests, seen.map(({ url }) => url)]).toEqual([1, ['/kept']]);
});

describe('throttle', () => {
  test('sends the same response, no faster than its rate', async () => {
    const start = performance.now();
    const { body, headers } = await through(
      throttle(100_000),
      serving('image/png', Buffer.alloc(30_000, 'abc'), { ETag: '"1"' }),
    );
    expect(performance.now() - start).toBeGreaterThan(290);
    expect([body.equals(Buffer.alloc(30_000, 'abc')), headers['content-length'], headers.etag]).toEqual([
      true,
      '30000',
      '"1"',
    ]);
  });

  test('trickles a large piece, and stops when the client leaves', async () => {
    const { proxy, base } = await setUp(throttle(100), serving('image/png', Buffer.alloc(60_000)));
    const res = await open(proxy, `${base}/`);
    expect((await once(res, 'data'))[0].length).toBeLessThan(1000);
    res.destroy();
    expect((await finished(proxy)).error.code).toBe('CLIENT_LEFT');
  });
});
