import { once } from 'node:events';
import http from 'node:http';
import https from 'node:https';
import grpc from '@grpc/grpc-js';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import WebSocket, { WebSocketServer } from 'ws';
import { openPage } from '../support/browser.ts';
import { secure } from '../support/clients.ts';
import { identity, serve } from '../support/origins.ts';
import { finished, startProxy } from '../support/proxy.ts';

const passing = (_req, res, next) => next(void res.setHeader('x-proxy', 'seen'));

describe.each([
  ['TLS', true, []],
  ['TLS, with middleware', true, [passing]],
  ['the clear', false, []],
])('gRPC in %s', (_title, tls, middleware) => {
  const method = (name, streams) => {
    const [serialize, deserialize] = [(text) => Buffer.from(text), String];
    const codec = {
      requestSerialize: serialize,
      responseSerialize: serialize,
      requestDeserialize: deserialize,
      responseDeserialize: deserialize,
    };
    return { path: `/Echo/${name}`, requestStream: streams, responseStream: streams, ...codec };
  };
  const service = { say: method('Say', false), chat: method('Chat', true) };

  async function connect(handlers) {
    const proxy = await startProxy(middleware);
    const server = new grpc.Server();
    server.addService(service, handlers);
    const pair = { private_key: Buffer.from(identity.key), cert_chain: Buffer.from(identity.cert) };
    const credentials = tls ? grpc.ServerCredentials.createSsl(null, [pair]) : grpc.ServerCredentials.createInsecure();
    const port = await new Promise((resolve) =>
      server.bindAsync('127.0.0.1:0', credentials, (_error, bound) => resolve(bound)),
    );
    for (const [name, value] of Object.entries({ grpc_proxy: proxy.url, no_grpc_proxy: '', no_proxy: '' }))
      vi.stubEnv(name, value);
    const Client = grpc.makeGenericClientConstructor(service, 'Echo');
    const client = new Client(
      `localhost:${port}`,
      tls ? grpc.credentials.createSsl(Buffer.from(proxy.ca)) : grpc.credentials.createInsecure(),
    );
    onTestFinished(() => {
      vi.unstubAllEnvs();
      client.close();
      server.forceShutdown();
    });
    return {
      proxy,
      client,
      say: (text) => new Promise((resolve) => client.say(text, (error, reply) => resolve(error ?? reply))),
    };
  }

  test('a unary call is answered, and a failing one keeps its status', async () => {
    const { say, proxy } = await connect({
      say: ({ request }, done) =>
        request === 'fail'
          ? done({ code: grpc.status.NOT_FOUND, details: 'no such cat' })
          : done(null, request.toUpperCase()),
    });
    expect(await say('hello')).toBe('HELLO');
    expect(await say('fail')).toMatchObject({ code: grpc.status.NOT_FOUND, details: 'no such cat' });
    expect(proxy.traffic.list('path:/Echo/Say')).toHaveLength(2);
  });

  test('a call streams both ways, fails midway, and can be cancelled', async () => {
    let cancelled;
    const { client } = await connect({
      chat(call) {
        cancelled = new Promise((resolve) => call.on('cancelled', resolve));
        call.on('data', (text) =>
          text === 'fail' ? call.emit('error', { code: grpc.status.ABORTED }) : call.write(`${text}!`),
        );
      },
    });
    const call = client.chat();
    for (const word of ['one', 'two']) {
      call.write(word);
      expect(await once(call, 'data')).toEqual([`${word}!`]);
    }
    call.write('fail');
    expect((await once(call, 'error'))[0].code).toBe(grpc.status.ABORTED);
    const second = client.chat().on('error', () => {});
    second.write('one');
    await once(second, 'data');
    second.cancel();
    await cancelled;
  });
});

async function socketOrigin(options = {}, server = https.createServer(identity)) {
  new WebSocketServer({ server, perMessageDeflate: { threshold: 0 }, handleProtocols: () => 'mqtt', ...options }).on(
    'connection',
    (socket, req) =>
      socket.on('message', (data) =>
        String(data) === 'quit' ? socket.close(4001, 'bye') : socket.send(`${data} ${req.headers['x-added'] ?? ''}`),
      ),
  );
  return serve(server);
}

test("a WebSocket's handshake runs through the chain, and its subprotocol, compression and close code survive", async () => {
  const proxy = await startProxy((req, res, next) =>
    passing(Object.assign(req.headers, { 'x-added': 'by a script' }), res, next),
  );
  const port = await socketOrigin();
  const socket = await secure(proxy, 'localhost', port);
  const client = new WebSocket(`wss://localhost:${port}/`, ['chat', 'mqtt'], { createConnection: () => socket });
  const [[upgrade]] = await Promise.all([once(client, 'upgrade'), once(client, 'open')]);
  expect([upgrade.headers['x-proxy'], client.protocol, client.extensions]).toEqual([
    'seen',
    'mqtt',
    'permessage-deflate',
  ]);
  client.send('hello');
  expect(String((await once(client, 'message'))[0])).toBe('hello by a script');
  client.send('quit');
  expect((await once(client, 'close')).map(String)).toEqual(['4001', 'bye']);
  const record = await finished(proxy);
  expect(record).toMatchObject({ kind: 'websocket', state: 'done', response: { status: 101 } });
  expect(record.messages.slice(0, 2).map(({ from, data }) => [from, data])).toEqual([
    ['client', 'hello'],
    ['origin', 'hello by a script'],
  ]);
});

test.each([
  ['the origin', [], 401],
  ['middleware', [(_req, res) => res.writeHead(403).end()], 403],
])('a WebSocket that %s refuses gets that refusal', async (_title, middleware, status) => {
  const proxy = await startProxy(middleware);
  const port = await socketOrigin({ verifyClient: () => false });
  const socket = await secure(proxy, 'localhost', port);
  const client = new WebSocket(`wss://localhost:${port}/`, { createConnection: () => socket });
  expect((await once(client, 'unexpected-response'))[1].statusCode).toBe(status);
});

test('Chromium speaks HTTP/2 through the proxy, and its WebSockets and EventSource work', async () => {
  const proxy = await startProxy();
  const pages = (req, res) => {
    if (req.url === '/events') res.writeHead(200, { 'content-type': 'text/event-stream' }).write('data: live\n\n');
    else res.writeHead(200, { 'content-type': 'text/html' }).end('<title>page</title>');
  };
  const ports = {
    https: await socketOrigin({}, https.createServer(identity, pages)),
    http: await socketOrigin({}, http.createServer(pages)),
  };
  const page = await openPage(proxy);
  for (const [scheme, port] of Object.entries(ports)) {
    await page.goto(`${scheme}://localhost:${port}/`);
    const seen = await page.evaluate(async () => {
      const next = (source) =>
        new Promise((resolve) => source.addEventListener('message', ({ data }) => resolve(data)));
      const socket = new window.WebSocket(location.href.replace('http', 'ws'), 'mqtt');
      socket.onopen = () => socket.send('ping');
      return [
        performance.getEntriesByType('navigation')[0].nextHopProtocol,
        await next(socket),
        await next(new EventSource('/events')),
      ];
    });
    expect(seen).toEqual([scheme === 'https' ? 'h2' : 'http/1.1', 'ping ', 'live']);
  }
  expect(proxy.traffic.list('is:websocket')).toHaveLength(2);
});
