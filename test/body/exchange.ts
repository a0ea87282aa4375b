// One exchange through a proxy in this process, with the bytes as they were on the wire.
import http from 'node:http';
import { httpOrigin } from '../support/origins.ts';
import { finished, startProxy } from '../support/proxy.ts';

/** An origin's handler that always gives one answer. */
export function serving(type, body, headers = {}, status = 200) {
  const fields = { ...(type && { 'Content-Type': type }), 'Content-Length': Buffer.byteLength(body), ...headers };
  return (_req, res) => res.writeHead(status, fields).end(body);
}

/** Resolves with the response once its head has come. */
export function open(proxy, url, { body, ...options } = {}) {
  const headers = { host: url.split('/')[2], ...options.headers };
  return new Promise((resolve, reject) => {
    const target = { host: '127.0.0.1', port: proxy.port, path: url, agent: false };
    http
      .request({ ...target, ...options, headers }, resolve)
      .on('error', reject)
      .end(body);
  });
}

export async function fetchVia(proxy, url, options?) {
  const res = await open(proxy, url, options);
  const body = Buffer.concat(await res.toArray());
  return { status: res.statusCode, headers: res.headers, body, text: body.toString() };
}

/** A proxy before an origin. `ask(path, options)` gives the response, its record, and the requests that the origin saw. */
export async function setUp(middleware, handler = serving('text/plain', 'origin'), proxyOptions = {}) {
  const seen = [];
  const port = await httpOrigin(async (req, res) => {
    const { method, url, headers } = req;
    seen.push({ method, url, headers, body: Buffer.concat(await req.toArray()) });
    handler(req, res);
  });
  const proxy = await startProxy(middleware, proxyOptions);
  const base = `http://localhost:${port}`;
  async function ask(path = '/', options = {}) {
    const before = seen.length;
    const reply = await fetchVia(proxy, base + path, options);
    const record = await finished(proxy);
    const notes = (record.notes ?? []).map(({ text }) => text).join('\n');
    return { ...reply, record, notes, sent: seen.length > before ? seen.at(-1) : undefined };
  }
  return { proxy, port, base, seen, ask };
}

/** Asks once. */
export async function through(middleware, handler?, options?) {
  return (await setUp(middleware, handler)).ask('/', options);
}
