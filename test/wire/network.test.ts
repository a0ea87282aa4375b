import { spawn } from 'node:child_process';
import { once } from 'node:events';
import fs from 'node:fs';
import net from 'node:net';
import tls from 'node:tls';
import { createProxy } from 'mumpsimus';
import { Server as ProxyChain } from 'proxy-chain';
import { afterEach, expect, onTestFinished, test, vi } from 'vitest';
import { curl, get, send } from '../support/clients.ts';
import { holdClock } from '../support/clock.ts';
import { startDaemon } from '../support/daemon.ts';
import { needs } from '../support/needs.ts';
import {
  closedPort,
  h2Origin,
  httpOrigin,
  httpsOrigin,
  identity,
  selfSigned,
  serve,
  tempFile,
} from '../support/origins.ts';
import { finished, startProxy } from '../support/proxy.ts';

const hello = (req, res) =>
  res.end(
    `${req.headers.host ?? req.authority} ${req.url} ${req.headers['proxy-authorization'] ?? req.headers.authorization ?? '-'}`,
  );
const directly = ['--noproxy', '*'];
afterEach(() => vi.unstubAllEnvs());

test('insecure skips verification for the named host alone', async () => {
  const proxy = await startProxy([], { insecure: 'other.localhost,shop.localhost' });
  const port = await httpsOrigin(hello, selfSigned('DNS:elsewhere.localhost'));
  expect((await curl(proxy, `https://shop.localhost:${port}/`)).status).toBe(200);
  expect((await curl(proxy, `https://localhost:${port}/`)).status).toBe(502);
});

test('NODE_EXTRA_CA_CERTS counts beside --upstream-ca, and SSLKEYLOGFILE gets the keys of both sides', async () => {
  const [extra, keys] = [selfSigned(), tempFile('keys', '')];
  const daemon = await startDaemon({
    env: { NODE_EXTRA_CA_CERTS: tempFile('extra.crt', extra.cert), SSLKEYLOGFILE: keys },
  });
  expect((await curl(daemon, `https://localhost:${await httpsOrigin(hello, extra)}/`)).status).toBe(200);
  expect(fs.readFileSync(keys, 'utf8').match(/^CLIENT_TRAFFIC_SECRET_0 /gm)).toHaveLength(2);
});

test('--decrypt sites decrypts only hosts with a site file of their own', async () => {
  const answer = 'export default (req, res) => res.end("scripted");';
  const daemon = await startDaemon({
    sites: { 'shop.localhost.js': answer, 'default.js': 'export default [];' },
    args: ['--decrypt', 'sites'],
  });
  const port = await httpsOrigin(hello);
  expect((await curl(daemon, `https://shop.localhost:${port}/`)).text).toBe('scripted');
  expect(
    (await curl(daemon, `https://localhost:${port}/`, '--cacert', tempFile('origin.crt', identity.cert))).status,
  ).toBe(200);
});

test.each([httpsOrigin, h2Origin])(
  'a client certificate is presented to its host, and the lack of one is explained (%#)',
  async (origin) => {
    const mine = selfSigned();
    const proxy = await startProxy([], { clientCert: { 'shop.localhost': mine.cert + mine.key } });
    const port = await origin(hello, { requestCert: true, ca: mine.cert });
    expect((await curl(proxy, `https://shop.localhost:${port}/`)).status).toBe(200);
    expect(await curl(proxy, `https://localhost:${port}/`)).toMatchObject({
      status: 502,
      text: expect.stringContaining('--client-cert localhost=FILE'),
    });
  },
);

test('resolve sends a host and its subdomains to an address, and localhost means either family', async () => {
  const proxy = await startProxy([], { resolve: { 'shop.localhost': '127.0.0.2' } });
  const [second, six] = [await httpOrigin(hello, '127.0.0.2'), await httpOrigin(hello, '::1')];
  expect((await curl(proxy, `http://www.shop.localhost:${second}/`)).text).toBe(`www.shop.localhost:${second} / -`);
  expect((await curl(proxy, `http://app.localhost:${six}/`)).status).toBe(200);
});

async function tinyproxy() {
  const port = await closedPort();
  const child = spawn(needs('tinyproxy'), [
    '-d',
    '-c',
    tempFile('tinyproxy.conf', `Port ${port}\nListen 127.0.0.1\nBasicAuth ann secret\nLogLevel Info\n`),
  ]);
  onTestFinished(() => void child.kill('SIGKILL'));
  const parent = { port, log: '' };
  child.stdout.on('data', (text) => (parent.log += text));
  await expect.poll(() => parent.log).toContain('Accepting connections');
  return parent;
}

test('tinyproxy as a parent carries HTTP, HTTPS and HTTP/2, with credentials', async () => {
  const parent = await tinyproxy();
  const proxy = await startProxy([], { upstreamProxy: `http://ann:secret@127.0.0.1:${parent.port}` });
  const [plain, secure, h2] = [await httpOrigin(hello), await httpsOrigin(hello), await h2Origin(hello)];
  for (const origin of [`http://127.0.0.1:${plain}`, `https://127.0.0.1:${secure}`, `https://127.0.0.1:${h2}`]) {
    expect((await curl(proxy, `${origin}/a?b`)).text).toBe(`${new URL(origin).host} /a?b -`);
  }
  await expect
    .poll(() => parent.log)
    .toMatch(new RegExp(`GET http://127.0.0.1:${plain}/a.*CONNECT 127.0.0.1:${secure}.*CONNECT 127.0.0.1:${h2}`, 's'));
});

test('a parent that wants credentials, or is not there, is named as the cause', async () => {
  const parent = await tinyproxy();
  const port = await httpOrigin(hello);
  const proxy = await startProxy([], { upstreamProxy: `127.0.0.1:${parent.port}` });
  for (const scheme of ['http', 'https']) {
    expect(await curl(proxy, `${scheme}://127.0.0.1:${port}/`)).toMatchObject({
      status: 502,
      text: expect.stringMatching(/parent proxy.*407.*credentials/s),
    });
  }
  const orphan = await startProxy([], { upstreamProxy: `http://127.0.0.1:${await closedPort()}` });
  expect((await curl(orphan, `http://127.0.0.1:${port}/`)).text).toMatch(/parent proxy cannot be reached.*refused/);
});

test('a parent can be reached over TLS, and NO_PROXY goes around it', async () => {
  holdClock();
  const asked = [];
  const parent = new ProxyChain({
    host: '127.0.0.1',
    port: 0,
    prepareRequestFunction: ({ hostname, password }) => void asked.push(`${hostname} ${password}`) ?? {},
  });
  await parent.listen();
  onTestFinished(() => parent.close(true));
  const front = await serve(
    tls.createServer(identity, (socket) =>
      socket
        .on('error', () => {})
        .pipe(net.connect(parent.port, '127.0.0.1').on('error', () => {}))
        .pipe(socket),
    ),
  );
  vi.stubEnv('no_proxy', 'example.invalid, .shop.localhost,127.0.0.2/32');
  const proxy = await startProxy([], { upstreamProxy: `https://localhost:${front}` });
  const secure = await httpsOrigin(hello);
  const urls = [
    `https://127.0.0.1:${secure}/`,
    `http://127.0.0.1:${await httpOrigin(hello)}/`,
    `https://a.shop.localhost:${secure}/`,
    `http://127.0.0.2:${await httpOrigin(hello, '127.0.0.2')}/`,
  ];
  for (const url of urls) expect((await curl(proxy, url)).status).toBe(200);
  expect(asked.map((each) => each.split(' ')[0])).toEqual(['127.0.0.1', '127.0.0.1']);
});

test('a SOCKS5 parent gets the credentials and the name, and resolves it itself', async () => {
  holdClock();
  const asked = [];
  const socks = net.createServer(async (socket) => {
    const answer = async (...bytes) => {
      const [request] = await once(socket, 'data');
      socket.write(Buffer.from(bytes));
      return request;
    };
    await answer(5, 2);
    asked.push((await answer(1, 0)).toString('latin1'));
    const request = await answer(5, 0, 0, 1, 0, 0, 0, 0, 0, 0);
    asked.push(request.toString('latin1', 5, request.length - 2));
    socket.pipe(net.connect(request.readUInt16BE(request.length - 2), '127.0.0.1').on('error', () => {})).pipe(socket);
  });
  const proxy = await startProxy([], { upstreamProxy: `socks5://ann:p%40ss@127.0.0.1:${await serve(socks)}` });
  expect((await curl(proxy, `https://shop.localhost:${await httpsOrigin(hello)}/`)).status).toBe(200);
  expect((await curl(proxy, `http://shop.localhost:${await httpOrigin(hello)}/`)).status).toBe(200);
  expect(asked.slice(0, 2)).toEqual(['\x01\x03ann\x04p@ss', 'shop.localhost']);
});

test('reverse serves plain and TLS clients from one origin, under its path', async () => {
  const port = await httpsOrigin(hello);
  const proxy = await startProxy([], { reverse: `https://localhost:${port}/v1/` });
  for (const scheme of ['http', 'https']) {
    expect((await curl(proxy, `${scheme}://127.0.0.1:${proxy.port}/a?b`, ...directly)).text).toBe(
      `localhost:${port} /v1/a?b -`,
    );
  }
});

test('transparent sends a client to the host that it names', async () => {
  const proxy = await startProxy([], { transparent: true });
  const redirected = [...directly, '--connect-to', `::127.0.0.1:${proxy.port}`];
  for (const url of [
    `http://shop.localhost:${await httpOrigin(hello)}/a`,
    `https://shop.localhost:${await httpsOrigin(hello)}/a`,
  ]) {
    expect((await curl(proxy, url, ...redirected)).text).toBe(`${new URL(url).host} /a -`);
    expect((await finished(proxy)).request.url).toBe(url);
  }
});

test('a loop back into the proxy is refused at once, however it is made', async () => {
  const port = await closedPort();
  const self = `http://127.0.0.1:${port}`;
  const toSelf = (req, _res, next) => next(void Object.assign(req, { host: '127.0.0.1', port }));
  for (const [options, middleware] of [
    [{ upstreamProxy: self }, []],
    [{ reverse: self.replace('127.0.0.1', 'localhost') }, [toSelf]],
    [{}, [toSelf]],
  ]) {
    const proxy = await createProxy(options).use(middleware).listen(port);
    const reply = await curl(proxy, 'http://shop.localhost:1/');
    await proxy.close();
    expect([reply.status, reply.text]).toEqual([508, expect.stringContaining('loop')]);
  }
  const reversed = await createProxy({ reverse: self }).listen(port);
  onTestFinished(() => reversed.close());
  expect((await curl(reversed, `${self}/`, ...directly)).status).toBe(508);
});

test('auth guards requests and tunnels, and the origin never sees the password', async () => {
  const proxy = await startProxy([], { auth: 'ann:pä:ss' });
  const [plain, secure] = [await httpOrigin(hello), await httpsOrigin(hello)];
  expect(await send(proxy, get(plain)).until(/--auth/)).toMatch(/^HTTP\/1.1 407.*Proxy-Authenticate: Basic/s);
  expect((await curl(proxy, `https://localhost:${secure}/`, '-U', 'ann:wrong')).stderr).toContain('407');
  for (const url of [`http://localhost:${plain}/`, `https://localhost:${secure}/`]) {
    expect((await curl(proxy, url, '-U', 'ann:pä:ss', '--proxy-anyauth')).text).toBe(`${new URL(url).host} / -`);
  }
  const reverse = await startProxy([], { auth: 'ann:secret', reverse: `http://localhost:${plain}` });
  expect((await curl(reverse, reverse.url, ...directly)).status).toBe(401);
  expect((await curl(reverse, reverse.url, ...directly, '-u', 'ann:secret')).text).toBe(`localhost:${plain} / -`);
});

test('listening beyond loopback needs auth or allow', async () => {
  await expect(createProxy().listen(0, '0.0.0.0')).rejects.toThrow(/--auth.*--allow/);
});

test.each([
  [{ allow: '10.0.0.0/33' }, /--allow/],
  [{ auth: 'nopassword' }, /--auth/],
  [{ resolve: { a: 'not an address' } }, /--resolve/],
  [{ insecure: 'https://example.com/' }, /--insecure/],
  [{ upstreamProxy: 'ftp://a' }, /--upstream-proxy/],
  [{ upstreamCa: 'text' }, /--upstream-ca/],
  [{ clientCert: { a: identity.cert } }, /--client-cert/],
  [{ reverse: 'localhost:3000' }, /--reverse/],
  [{ maxHeaderSize: '1kb' }, /maxHeaderSize/],
])('the option %j is refused by name', (options, message) => {
  expect(() => createProxy(options)).toThrow(message);
});
