// Clients of a proxy. None verifies certificates, since each proxy has a CA of its own.
import { once } from 'node:events';
import http from 'node:http';
import http2 from 'node:http2';
import net from 'node:net';
import tls from 'node:tls';

const secureContext = tls.createSecureContext({ ca: [] });
export const HEADERS = {
  'user-agent': 'Mozilla/5.0 (X11; Linux x86_64; rv:140.0) Gecko/20100101 Firefox/140.0',
  accept: 'text/html,application/xhtml+xml,*/*;q=0.8',
  'accept-language': 'en-US,en;q=0.5',
  'accept-encoding': 'gzip, deflate, br',
  cookie: 'session=5f2b8c1d9e7a4036b1c2d3e4f5a6b7c8; consent=yes',
};

export async function tunnel(proxy, url, protocol = 'http/1.1') {
  const request = http.request({
    host: '127.0.0.1',
    port: proxy.port,
    method: 'CONNECT',
    path: url.host,
    headers: { host: url.host, connection: 'keep-alive' },
    agent: false,
  });
  const [, socket] = await once(request.end(), 'connect');
  socket.setNoDelay().on('error', () => {});
  if (url.protocol !== 'https:') return socket;
  const secure = tls.connect({
    socket,
    servername: url.hostname,
    ALPNProtocols: [protocol],
    secureContext,
    rejectUnauthorized: false,
  });
  await once(secure, 'secureConnect');
  return secure.on('error', () => {});
}

/**
 * One HTTP/1.1 connection to an origin's URL, through the proxy or, without one, straight there. `open` starts a
 * request and gives it with the promise of its response, and `close` ends the connection.
 */
export async function http1(proxy, origin) {
  const url = new URL(origin);
  const absolute = proxy && url.protocol === 'http:';
  const socket =
    proxy && !absolute
      ? await tunnel(proxy, url)
      : net.connect({ host: '127.0.0.1', port: proxy?.port ?? url.port, noDelay: true });
  const agent = Object.assign(new http.Agent({ keepAlive: true, maxSockets: 1 }), {
    createConnection: () => socket.on('error', () => {}),
  });
  return {
    open(path, method = 'GET') {
      const request = http.request({
        agent,
        method,
        path: absolute ? url.origin + path : path,
        headers: { ...HEADERS, host: url.host },
      });
      const response = new Promise((resolve, reject) => request.on('response', resolve).on('error', reject));
      return { request, response };
    },
    close: () => socket.on('error', () => {}).destroy(),
  };
}

/** As `http1`, for an HTTP/2 connection. */
export async function h2(proxy, origin) {
  const socket = await tunnel(proxy, new URL(origin), 'h2');
  const session = http2
    .connect(origin, { createConnection: () => socket, maxSessionMemory: 1000 })
    .on('error', () => {});
  return {
    open(path, method = 'GET') {
      const request = session.request({ ':method': method, ':path': path, ...HEADERS });
      const response = new Promise((resolve, reject) => {
        request.on('response', (headers) =>
          resolve(Object.assign(request, { statusCode: headers[':status'], headers })),
        );
        request
          .on('error', reject)
          .on('close', () => reject(new Error(`the stream closed with code ${request.rstCode}`)));
      });
      return { request, response };
    },
    close: () => session.destroy(),
  };
}

/** The response's body, or its size alone with `keep: false`. Any status but 200 is an error. */
export async function fetchOn(connection, path, { body, keep = true } = {}) {
  const { request, response } = connection.open(path, body ? 'POST' : 'GET');
  request.end(body);
  const reply = await response;
  const chunks = [];
  let size = 0;
  reply.on('data', (chunk) => {
    size += chunk.length;
    if (keep || reply.statusCode !== 200) chunks.push(chunk);
  });
  await once(reply, 'end');
  if (reply.statusCode !== 200) throw new Error(`${path} gave ${reply.statusCode}: ${Buffer.concat(chunks)}`);
  return keep ? Buffer.concat(chunks) : size;
}
