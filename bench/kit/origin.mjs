// The origin of every load, in a process of its own: `node origin.mjs FOLDER`. It listens on loopback alone.
import { once } from 'node:events';
import fs from 'node:fs';
import http from 'node:http';
import http2 from 'node:http2';
import https from 'node:https';
import { Readable } from 'node:stream';
import { gzipSync } from 'node:zlib';
import { WebSocketServer } from 'ws';
import { bodyFor, drainSlowly, MIB, page, zeros } from './bodies.mjs';

const SMALL = Buffer.alloc(1024, 'x');
const HTML = { 'content-type': 'text/html; charset=utf-8' };
const ZIPPED = { ...HTML, 'content-encoding': 'gzip' };
const zippedPage = gzipSync(page(100_000));
const texts = new Map();

const whole = (res, headers, body) => res.writeHead(200, { ...headers, 'content-length': body.length }).end(body);

const routes = {
  small: (_req, res) => whole(res, { 'content-type': 'application/octet-stream' }, SMALL),
  page: (_req, res) => whole(res, ZIPPED, zippedPage),
  text(_req, res, size) {
    if (!texts.has(size)) texts.set(size, Buffer.from(page(Number(size))));
    whole(res, HTML, texts.get(size));
  },
  zeros: (_req, res, mebibytes) =>
    Readable.from(zeros(mebibytes)).pipe(res.writeHead(200, { 'content-length': mebibytes * MIB })),
  sink: async (req, res, rate) => res.end(String(await drainSlowly(req, Number(rate)))),
  bomb: (_req, res, mebibytes) =>
    whole(res, ZIPPED, Buffer.concat(Array(Number(mebibytes)).fill(gzipSync(Buffer.alloc(MIB, 'x'))))),
  own: (_req, res, id) => whole(res, { 'content-type': 'application/octet-stream' }, Buffer.from(bodyFor(id))),
  words: (_req, res, id) => whole(res, ZIPPED, gzipSync(bodyFor(id))),
  /** The same words as a live stream, cut inside one of them. */
  flow(_req, res, id) {
    const text = bodyFor(id);
    const cut = text.indexOf('cat') + 1;
    res.writeHead(200, HTML).write(text.slice(0, cut), () => setTimeout(() => res.end(text.slice(cut)), 5));
  },
  echo: (req, res) => req.pipe(res),
  reset: (_req, res) => res.writeHead(200).write('half', () => res.destroy(new Error('reset'))),
  stall: (_req, res, when) => when === 'midway' && res.writeHead(200).write('half'),
};

function answer(req, res) {
  const [, name, argument] = req.url.split('/');
  req.on('error', () => {});
  res.on('error', () => {});
  routes[name](req, res, argument);
}

const [key, cert] = ['origin.key', 'origin.crt'].map((name) => fs.readFileSync(`${process.argv[2]}/${name}`));
const servers = {
  plain: http.createServer(answer),
  tls: https.createServer({ key, cert }, answer),
  h2: http2.createSecureServer({ key, cert, allowHTTP1: true, maxSessionMemory: 1000 }, answer),
};
new WebSocketServer({ server: servers.plain }).on('connection', (socket) =>
  socket.on('error', () => {}).on('message', (data) => socket.send(data, { binary: false })),
);
const ports = {};
for (const [name, server] of Object.entries(servers)) {
  Object.assign(server, { keepAliveTimeout: 0, requestTimeout: 0, headersTimeout: 0 });
  await once(server.listen({ port: 0, host: '127.0.0.1', backlog: 4096 }), 'listening');
  ports[name] = server.address().port;
}
process.on('disconnect', () => process.exit()).send(ports);
