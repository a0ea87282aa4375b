import { EventEmitter, once } from 'node:events';
import { text } from 'node:stream/consumers';
import { describe, expect, test } from 'vitest';
import { secure, watch } from '../support/clients.ts';
import { holdClock } from '../support/clock.ts';
import { h2Origin, httpsOrigin } from '../support/origins.ts';
import { finished, startProxy } from '../support/proxy.ts';

const GET = 'GET / HTTP/1.1\r\nHost: localhost\r\n\r\n';
const LIMIT = 400;
const setTimeoutOf = (name) => (req, res, next) =>
  next(void { req, res }[name].setTimeout(LIMIT, () => res.writeHead(504).end('too slow')));

/** Resolves once the origin has the request, with the clock held. */
async function begin(origin, request, middleware, options) {
  const proxy = await startProxy(middleware, options);
  const arrivals = new EventEmitter();
  const port = await origin((req, res) => arrivals.emit('request', req, res));
  const client = watch(await secure(proxy, 'localhost', port));
  const pass = holdClock();
  client.send(request);
  const [req, res] = await once(arrivals, 'request');
  return { proxy, client, pass, req, res };
}

describe.each([
  ['activeTimeout, with an HTTP/1.1 origin', httpsOrigin, [], { activeTimeout: LIMIT }, /--active-timeout/],
  ['activeTimeout, with an HTTP/2 origin', h2Origin, [], { activeTimeout: LIMIT }, /--active-timeout/],
  ['req.setTimeout', httpsOrigin, setTimeoutOf('req'), {}, /too slow/],
  ['res.setTimeout', httpsOrigin, setTimeoutOf('res'), {}, /too slow/],
])('under %s', (_title, origin, middleware, options, page) => {
  const ask = () => begin(origin, GET, middleware, { ...options, idleTimeout: 20 });

  test('a silent origin gives a 504', async () => {
    const { client, pass } = await ask();
    await pass(LIMIT);
    expect(await client.until(page)).toMatch(/^HTTP\/1.1 504/);
  });

  test('a slow origin does not', async () => {
    const { client, pass, res } = await ask();
    for (let i = 0; i < 4; i++) {
      await pass(LIMIT - 1);
      res.write(`<${i}>`);
      await client.until(new RegExp(`<${i}>`));
    }
    res.end();
    expect(await client.until(/>\r\n0\r\n\r\n$/)).toMatch(/^HTTP\/1.1 200/);
  });
});

test.each([
  ['activeTimeout', [], { activeTimeout: LIMIT }],
  ['res.setTimeout', setTimeoutOf('res'), {}],
])('bytes that waited while the proxy was busy are read before %s counts', async (_title, middleware, options) => {
  const { client, pass, res } = await begin(httpsOrigin, GET, middleware, options);
  // As with a real timer, the time runs out between two rounds of reading sockets.
  await new Promise(setImmediate);
  res.write('<waited>');
  await new Promise((resolve) => process.nextTick(resolve));
  await pass(LIMIT);
  res.end();
  expect(await client.until(/\r\n\r\n/)).toMatch(/^HTTP\/1.1 200/);
  await client.until(/<waited>\r\n0\r\n\r\n$/);
});

test.each([httpsOrigin, h2Origin])(
  "a pause in a client's upload does not count against its origin (%#)",
  async (origin) => {
    const head = 'POST / HTTP/1.1\r\nHost: localhost\r\nTransfer-Encoding: chunked\r\n\r\n3\r\none\r\n';
    const { proxy, client, pass, req } = await begin(origin, head, [], { activeTimeout: LIMIT });
    await pass(3 * LIMIT);
    client.send('0\r\n\r\n');
    expect(await text(req)).toBe('one');
    expect(proxy.traffic.list()[0].state).toBe('open');
    await pass(LIMIT);
    expect(await client.until(/--active-timeout/)).toMatch(/^HTTP\/1.1 504/);
    expect((await finished(proxy)).timings.sent).toBeGreaterThan(0);
  },
);
