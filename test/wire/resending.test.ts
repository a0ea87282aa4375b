import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { constants } from 'node:http2';
import { buffer, text } from 'node:stream/consumers';
import { expect, test } from 'vitest';
import { curl, h2Session, secure, watch } from '../support/clients.ts';
import { startDaemon } from '../support/daemon.ts';
import { h2Origin, httpsOrigin, tempFile } from '../support/origins.ts';
import { startProxy } from '../support/proxy.ts';

const { NGHTTP2_CANCEL, NGHTTP2_INTERNAL_ERROR, NGHTTP2_NO_ERROR, NGHTTP2_REFUSED_STREAM } = constants;
const reset = (req, code) => req.stream.on('error', () => {}).close(code);

test.each([10, 3_000_000])('a POST of %i bytes that is refused three times arrives whole, once', async (size) => {
  const proxy = await startProxy();
  const sent = randomBytes(size);
  let tries = 0;
  const port = await h2Origin(async (req, res) => {
    const body = await buffer(req);
    if (++tries <= 3) reset(req, NGHTTP2_REFUSED_STREAM);
    else res.end(body);
  });
  const reply = await curl(proxy, `https://localhost:${port}/`, '--data-binary', `@${tempFile('upload', sent)}`);
  expect([reply.body.equals(sent), tries, proxy.status().pool.retried]).toEqual([true, 4, 3]);
});

test.each([
  ['REFUSED_STREAM', NGHTTP2_REFUSED_STREAM, 4],
  ['INTERNAL_ERROR', NGHTTP2_INTERNAL_ERROR, 1],
])('an origin that always resets with %s is given up on', async (_name, code, wanted) => {
  const proxy = await startProxy();
  let tries = 0;
  const port = await h2Origin((req) => {
    tries++;
    reset(req, code);
  });
  const reply = await curl(proxy, `https://localhost:${port}/`, '--http1.1', '-d', 'a');
  expect([reply.status, tries]).toEqual([502, wanted]);
});

test.each([NGHTTP2_NO_ERROR, NGHTTP2_INTERNAL_ERROR, NGHTTP2_REFUSED_STREAM])(
  'after a GOAWAY with code %i, only the POST that it leaves out is sent again',
  async (code) => {
    const proxy = await startProxy();
    const seen = [];
    let first;
    const port = await h2Origin((req, res) => {
      const count = seen.push(req.url);
      if (count === 1) first = req.stream.id;
      else if (count === 2) req.stream.session.goaway(code, first);
      else req.pipe(res);
    });
    const session = await h2Session(proxy, port);
    const post = (path) =>
      session
        .request({ ':method': 'POST', ':path': path })
        .on('error', () => {})
        .end(path);
    post('/taken');
    expect(await text(post('/left'))).toBe('/left');
    expect(seen).toEqual(['/taken', '/left', '/left']);
  },
);

test.each([httpsOrigin, h2Origin])(
  'a client that cancels thousands of streams keeps its others (%#)',
  async (origin) => {
    const proxy = await startProxy();
    let kept;
    const port = await origin((req, res) => {
      if (req.url !== '/kept') return;
      kept = res;
      res.write('open, ');
    });
    let session = await h2Session(proxy, port);
    const stream = session.request({ ':path': '/kept' });
    const body = text(stream);
    await once(stream, 'response');
    const ping = () => new Promise((resolve) => (session.closed ? resolve() : session.ping(resolve)));
    for (let round = 0; round < 25; round++) {
      // On Node 20 the proxy asks for a new connection, which a browser opens by itself.
      if (session.closed) session = await h2Session(proxy, port);
      const streams = Array.from({ length: 100 }, () => session.request().on('error', () => {}));
      await ping();
      for (const each of streams) each.close(NGHTTP2_CANCEL);
      await ping();
    }
    kept.end('and whole');
    expect(await body).toBe('open, and whole');
  },
);

test('a client that asks for more while it cancels a thousand streams has none served that it is told to repeat', async () => {
  // With these, glibc ends a process that uses freed memory.
  const env = { GLIBC_TUNABLES: 'glibc.malloc.tcache_count=0', MALLOC_PERTURB_: '165' };
  const daemon = await startDaemon({ env, args: ['-q'], sites: { 'default.js': 'export default (req, res) => {};' } });
  const client = watch(await secure(daemon, 'localhost', 1, 'h2'));
  const frame = (type, flags, id, payload = '') =>
    String.fromCharCode(0, 0, payload.length, type, flags, 0, 0, id >> 8, id & 255) + payload;
  const ask = (id) => frame(1, 5, id, '\x82\x87\x84\x01\x0blocalhost:1');
  const cancel = (id) => frame(3, 0, id, '\0\0\0\x08');
  const goaway = () => client.text.split(frame(7, 0, 0, '12345678').slice(0, 9))[1];
  client.send(`PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n${frame(4, 0, 0)}${ask(1)}`);
  let open = [];
  // As on a page that scrolls, one packet cancels some requests and makes the next ones.
  for (let asked = 1; asked < 1000 && !goaway(); asked += 50) {
    const [next, ping] = [Array.from({ length: 50 }, (_, i) => 2 * (asked + i) + 1), `ping${1000 + asked}`];
    client.send([...open.map(cancel), ...next.map(ask), frame(6, 0, 0, ping)].join(''));
    await client.until(new RegExp(ping));
    open = next;
  }
  const taken = goaway() ? (Buffer.from(goaway(), 'latin1').readUInt32BE() + 1) / 2 : 1001;
  await expect.poll(async () => (await (await daemon.api('exchanges')).json()).exchanges.length).toBe(taken);
});
