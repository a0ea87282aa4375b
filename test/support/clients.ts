// Clients of a proxy, which is anything with `port` and `ca` (PEM). All close when their test ends.

import { execFile } from 'node:child_process';
import { once } from 'node:events';
import fs from 'node:fs';
import http2 from 'node:http2';
import net from 'node:net';
import path from 'node:path';
import tls from 'node:tls';
import { onTestFinished } from 'vitest';
import { needs } from './needs.ts';
import { tempFile } from './origins.ts';

/** Fetches with the real curl, which verifies the proxy's certificates. */
export function curl(proxy, url, ...flags) {
  const program = needs('curl');
  const ca = tempFile('ca.crt', proxy.ca);
  const output = path.join(path.dirname(ca), 'body');
  const via = ['--noproxy', '', '-x', `http://127.0.0.1:${proxy.port}`, '--cacert', ca, '--suppress-connect-headers'];
  const args = ['-q', '-sSg', '-m', '20', ...via, '-D', '-', '-o', output, ...flags, url];
  return new Promise((resolve) => {
    execFile(program, args, { encoding: 'latin1' }, (error, head, stderr) => {
      const body = fs.existsSync(output) ? fs.readFileSync(output) : Buffer.alloc(0);
      const status = Number([...head.matchAll(/^HTTP\/\S+ (\d+)/gm)].at(-1)?.[1]);
      const header = (name) => new RegExp(`^${name}: ?(.*)\r$`, 'im').exec(head)?.[1];
      resolve({ exit: error?.code ?? 0, status, head, header, body, text: body.toString(), stderr });
    });
  });
}

/** Collects what a socket receives as latin1 text. `until` resolves with all of it once the pattern matches. */
export function watch(socket) {
  const closed = new Promise((resolve) => socket.on('close', () => resolve(seen.text)));
  const seen = {
    socket,
    text: '',
    closed,
    send(text) {
      socket.write(text, 'latin1');
      return seen;
    },
    async until(pattern) {
      while (!pattern.test(seen.text)) {
        if (socket.destroyed) throw new Error(`closed before ${pattern}: ${JSON.stringify(seen.text.slice(0, 400))}`);
        await Promise.race([new Promise((resolve) => socket.once('data', resolve)), closed]);
      }
      return seen.text;
    },
  };
  socket.on('error', () => {});
  socket.on('data', (chunk) => {
    seen.text += chunk.toString('latin1');
  });
  return seen;
}

export function dial(proxy, options = {}) {
  const socket = net.connect({ port: proxy.port, host: '127.0.0.1', noDelay: true, ...options }).on('error', () => {});
  onTestFinished(() => void socket.destroy());
  return socket;
}

/** Sends exact bytes to the proxy. */
export const send = (proxy, text) => watch(dial(proxy)).send(text);

/** A request in absolute form, as wire text. */
export const get = (port, target = '/', fields = '', method = 'GET') =>
  `${method} http://localhost:${port}${target} HTTP/1.1\r\nHost: localhost:${port}\r\n${fields}\r\n`;

export async function tunnel(proxy, authority) {
  const socket = dial(proxy);
  socket.write(`CONNECT ${authority} HTTP/1.1\r\nHost: ${authority}\r\n\r\n`);
  let head = '';
  while (!head.endsWith('\r\n\r\n')) {
    const byte = socket.read(1);
    if (byte) head += byte.toString('latin1');
    else await once(socket, 'readable');
  }
  if (!head.startsWith('HTTP/1.1 200')) throw new Error(`CONNECT was answered with ${head}`);
  return socket;
}

/** A verified TLS connection through the proxy. */
export async function secure(proxy, host, port, protocol = 'http/1.1') {
  const socket = await tunnel(proxy, `${net.isIPv6(host) ? `[${host}]` : host}:${port}`);
  const servername = net.isIP(host) ? undefined : host;
  const client = tls.connect({ socket, host, servername, ca: proxy.ca, ALPNProtocols: [protocol] });
  await once(client, 'secureConnect');
  return client.on('error', () => {});
}

export async function h2Session(proxy, port, host = 'localhost', options = {}) {
  const socket = await secure(proxy, host, port, 'h2');
  const session = http2.connect(`https://${host}:${port}`, { createConnection: () => socket, ...options });
  onTestFinished(async () => {
    session.destroy();
    await new Promise(setImmediate);
  });
  return session.on('error', () => {});
}
