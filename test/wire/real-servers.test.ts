import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { text } from 'node:stream/consumers';
import { describe, expect, test } from 'vitest';
import { curl, h2Session } from '../support/clients.ts';
import { holdClock } from '../support/clock.ts';
import { httpOrigin } from '../support/origins.ts';
import { startProxy } from '../support/proxy.ts';
import { apache, nginx } from '../support/servers.ts';

async function statuses(session, count, headers) {
  const streams = Array.from({ length: count }, () => session.request(headers, { endStream: false }).resume());
  for (const stream of streams) stream.end(headers[':method'] === 'POST' ? 'a=1' : undefined);
  const heads = await Promise.all(streams.map((stream) => once(stream, 'response')));
  return [...new Set(heads.map(([head]) => head[':status']))];
}

describe.each([
  ['nginx', nginx],
  ['Apache', apache],
])('%s', (_name, server) => {
  test.each([
    ['--http1.0', 'HTTP/1.0'],
    ['--http1.1', 'HTTP/1.1'],
    ['--http2', 'HTTP/2.0'],
  ])('is asked as curl %s asks, for a file, a range and a head', async (flag, protocol) => {
    const file = randomBytes(1_000_000);
    const url = `https://localhost:${await server({ files: { file } })}/file`;
    const proxy = await startProxy();
    const whole = await curl(proxy, url, flag);
    expect([whole.header('x-protocol'), whole.body.equals(file)]).toEqual([protocol, true]);
    expect((await curl(proxy, url, flag, '-r', '5-9')).body).toEqual(file.subarray(5, 10));
    expect((await curl(proxy, url, flag, '-I')).header('content-length')).toBe('1000000');
    expect(proxy.status().pool.reused).toBe(protocol === 'HTTP/1.0' ? 0 : 2);
  });
});

test('no POST is lost to the GOAWAY with which nginx retires a connection, and none arrives twice', async () => {
  let arrived = 0;
  const app = await httpOrigin(async (req, res) => res.end(`${await text(req)} ${++arrived}`));
  const port = await nginx({ server: `keepalive_requests 7; location / { proxy_pass http://127.0.0.1:${app}; }` });
  const proxy = await startProxy();
  expect(await statuses(await h2Session(proxy, port), 150, { ':method': 'POST' })).toEqual([200]);
  expect(arrived).toBe(150);
  expect(proxy.status().pool.retried).toBeGreaterThan(0);
});

test("a hundred streams do not pass nginx's limit on HTTP/1.1 connections", async () => {
  const app = await httpOrigin((_req, res) => setImmediate(() => res.end()));
  const port = await nginx({
    http2: false,
    http: 'limit_conn_zone $binary_remote_addr zone=each:1m;',
    server: `limit_conn each 6; location / { proxy_pass http://127.0.0.1:${app}; }`,
  });
  const proxy = await startProxy();
  holdClock();
  expect(await statuses(await h2Session(proxy, port), 100, {})).toEqual([200]);
});

test('a POST to a path for which Apache demands HTTP/1.1 is sent again in that', async () => {
  // Asking for a certificate on one path needs a renegotiation, which HTTP/2 forbids.
  const directives = `SSLProtocol TLSv1.2\n<Location /strict>\nSSLVerifyClient optional_no_ca\n</Location>`;
  const port = await apache({ files: { strict: 'inside' }, directives });
  const proxy = await startProxy();
  const reply = await curl(proxy, `https://localhost:${port}/strict`, '--http2', '-d', 'a=1');
  expect([reply.text, reply.header('x-protocol')]).toEqual(['inside', 'HTTP/1.1']);
});

test('no POST fails while Apache closes each connection after three requests', async () => {
  const port = await apache({ files: { form: 'thanks' }, protocols: 'http/1.1', directives: 'MaxKeepAliveRequests 2' });
  const proxy = await startProxy();
  expect(await statuses(await h2Session(proxy, port), 60, { ':method': 'POST', ':path': '/form' })).toEqual([200]);
  expect(proxy.status().pool.opened).toBeGreaterThanOrEqual(20);
});
