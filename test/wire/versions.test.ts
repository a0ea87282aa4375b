import http2 from 'node:http2';
import tls from 'node:tls';
import { expect, test } from 'vitest';
import { curl } from '../support/clients.ts';
import { h2Origin, httpsOrigin, identity, serve } from '../support/origins.ts';
import { startProxy } from '../support/proxy.ts';

// With a length, since curl 7.88 can miss the end of an HTTP/2 stream that comes just as its upload finishes.
const version = (req, res) => res.writeHead(200, { 'Content-Length': 3 }).end(req.httpVersion);
const bothOrigin = (handler) => h2Origin(handler, { allowHTTP1: true });

/** Agrees to HTTP/2 by ALPN, and speaks it also to a client that offered something else, as some gRPC servers do. */
function stubbornOrigin(handler) {
  const inner = http2.createServer(handler).on('sessionError', () => {});
  let connections = 0;
  const server = tls.createServer(identity);
  const agreeing = tls.createServer({ ...identity, ALPNProtocols: ['h2'] });
  for (const each of [server, agreeing]) {
    each.on('secureConnection', (socket) => inner.emit('connection', Object.assign(socket, { alpnProtocol: 'h2' })));
  }
  const [plainHandshake] = server.listeners('connection');
  server.removeAllListeners('connection').on('connection', (socket) => {
    if (connections++ === 0) plainHandshake.call(server, socket);
    else agreeing.emit('connection', socket);
  });
  inner.on('session', (session) => server.emit('session', session));
  return serve(server);
}

test.each([
  ['both versions', bothOrigin, ['1.1', '2.0', '1.1', '1.0']],
  ['only HTTP/1.1', httpsOrigin, ['1.1', '1.1', '1.1', '1.0']],
  ['only HTTP/2', h2Origin, ['2.0', '2.0', '2.0', '2.0']],
])("an origin with %s is asked in the client's version where it has that", async (_title, origin, wanted) => {
  const proxy = await startProxy();
  const url = `https://localhost:${await origin(version)}/`;
  const seen = [];
  for (const flag of ['--http1.1', '--http2', '--http1.1', '--http1.0']) {
    const { text, stderr } = await curl(proxy, url, flag, '-d', 'a');
    seen.push(text + stderr);
  }
  expect(seen).toEqual(wanted);
});

test('an origin that answers HTTP/1.1 with the preface of HTTP/2 is asked in that', async () => {
  const proxy = await startProxy();
  expect((await curl(proxy, `https://localhost:${await stubbornOrigin(version)}/`, '--http1.1', '-d', 'a')).text).toBe(
    '2.0',
  );
});

test('HTTP_1_1_REQUIRED is obeyed for any method, and remembered after the pool has emptied', async () => {
  const proxy = await startProxy([], { idleTimeout: 20 });
  let refused = 0;
  const port = await bothOrigin((req, res) => {
    if (!req.stream) return req.pipe(res);
    refused++;
    req.stream.on('error', () => {}).close(http2.constants.NGHTTP2_HTTP_1_1_REQUIRED);
  });
  for (const body of ['one', 'two']) {
    expect((await curl(proxy, `https://localhost:${port}/`, '--http2', '-d', body)).text).toBe(body);
    await expect.poll(() => proxy.status().pool.origins).toEqual([]);
  }
  expect(refused).toBe(1);
});
