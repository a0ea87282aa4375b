import net from 'node:net';
import { expect, test } from 'vitest';
import { curl, dial, send, watch } from '../support/clients.ts';
import { startDaemon } from '../support/daemon.ts';
import { httpOrigin, httpsOrigin, serve } from '../support/origins.ts';
import { finished, startProxy } from '../support/proxy.ts';

const hello = (req, res) => res.end(`hello ${req.headers['x-host']}`);
const naming = (req, _res, next) => {
  req.headers['x-host'] = req.host;
  next();
};
const port16 = (port) => String.fromCharCode(port >> 8, port & 255);
const GREETING = '\x05\x01\x00';
const request = (port, command = '\x01') => `\x05${command}\x00\x03\x09localhost${port16(port)}`;
const answer = (code) => `\x05\x00\x05${code}\x00\x01${'\0'.repeat(6)}`;

test.each([
  ['socks5h', 'http', httpOrigin],
  ['socks5h', 'https', httpsOrigin],
  ['socks5', 'http', httpOrigin],
  ['socks5', 'https', httpsOrigin],
])('over %s, %s is scripted and recorded under its name', async (socks, scheme, origin) => {
  const proxy = await startProxy(naming);
  const port = await origin(hello);
  const url = `${scheme}://shop.localhost:${port}/`;
  const via = ['-x', `${socks}://127.0.0.1:${proxy.port}`, '--resolve', `shop.localhost:${port}:127.0.0.1`];
  expect((await curl(proxy, url, ...via)).text).toBe('hello shop.localhost');
  expect((await finished(proxy)).request.url).toBe(url);
});

test('an IPv6 address is reached', async () => {
  const proxy = await startProxy(naming);
  const url = `http://[::1]:${await httpOrigin(hello, '::1')}/`;
  expect((await curl(proxy, url, '-x', `socks5://127.0.0.1:${proxy.port}`)).text).toBe('hello ::1');
});

test('--auth is asked for, and the log says why a client was refused', async () => {
  const daemon = await startDaemon({ args: ['--auth', 'ann:pä:ss'] });
  const url = `http://localhost:${await httpOrigin(hello)}/`;
  const fetch = (...login) => curl(daemon, url, '-x', `socks5h://127.0.0.1:${daemon.port}`, ...login);
  expect((await fetch('-U', 'ann:pä:ss')).status).toBe(200);
  expect((await fetch('-U', 'ann:wrong')).exit).toBe(97);
  await daemon.until(/SOCKS client at 127.0.0.1 was refused: its user or password/);
  expect(await send(daemon, GREETING + request(80)).closed).toBe('\x05\xff');
});

test('a handshake and its first bytes may come in one packet, or a byte at a time', async () => {
  const proxy = await startProxy();
  const port = await serve(net.createServer((socket) => socket.pipe(socket)));
  const bytes = `${GREETING}${request(port)}\x05ping`;
  expect(await send(proxy, bytes).until(/ping/)).toBe(`${answer('\x00')}\x05ping`);
  const client = watch(dial(proxy));
  for (const byte of bytes)
    await new Promise((resolve) => client.socket.write(byte, 'latin1', () => setImmediate(resolve)));
  expect(await client.until(/ping/)).toBe(`${answer('\x00')}\x05ping`);
});

test.each([
  ['UDP', GREETING + request(53, '\x03'), answer('\x07')],
  ['an unknown kind of address', `${GREETING}\x05\x01\x00\x09\x00`, answer('\x08')],
  ['a name with a line end', `${GREETING}\x05\x01\x00\x03\x03a\nb\x00\x50`, answer('\x01')],
  ['only GSSAPI', '\x05\x01\x01', '\x05\xff'],
  ['SOCKS4', '\x04\x01\x00\x50\x7f\x00\x00\x01\x00', `\x00\x5b${'\0'.repeat(6)}`],
])('%s is refused in the words of SOCKS', async (_title, bytes, refusal) => {
  expect(await send(await startProxy(), bytes).closed).toBe(refusal);
});
