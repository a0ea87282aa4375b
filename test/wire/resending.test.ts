import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { constants } from 'node:http2';
import { buffer, text } from 'node:stream/consumers';
import { expect, test } from 'vitest';
import { curl, h2Session } from '../support/clients.ts';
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
