import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import http from 'node:http';
import { buffer } from 'node:stream/consumers';
import { forward } from 'mumpsimus';
import { expect, test } from 'vitest';
import { send } from '../support/clients.ts';
import { closedPort, h2Origin, httpOrigin, identity, ok, rawOrigin } from '../support/origins.ts';

/** A plain node:http server that forwards. `outcomes` holds what each call resolved with. */
async function front(options) {
  const outcomes = [];
  const port = await httpOrigin((req, res) => outcomes.push(forward(req, res, options)));
  return { port, outcomes, url: `http://127.0.0.1:${port}` };
}

test("a bare origin keeps the request's path, a full URL replaces it, and headers keep their shape", async () => {
  const fields = 'x-dup: 1\r\nX-Mixed: a\r\nX-Dup: 2\r\n';
  const port = await rawOrigin((head) => ok(`${head}end`, fields));
  const ask = async (options) =>
    send(await front(options), `GET /a/../b?c HTTP/1.1\r\nHost: front\r\n${fields}Cookie: a\r\n\r\n`).until(/end$/);
  const seen = await ask({ url: `http://localhost:${port}`, headers: { 'X-Added': 1, cookie: null } });
  expect(seen).toContain(`HTTP/1.1 200 OK\r\n${fields}`);
  expect(seen).toContain(`GET /a/../b?c HTTP/1.1\r\nHost: localhost:${port}\r\n${fields}X-Added: 1\r\n`);
  expect(await ask({ url: `http://localhost:${port}/fixed` })).toContain('GET /fixed HTTP');
});

test('a large body goes to an HTTP/2 origin and comes back', async () => {
  const port = await h2Origin(async (req, res) => res.end(await buffer(req)));
  const { url, outcomes } = await front({ url: `https://localhost:${port}`, upstreamCa: identity.cert });
  const body = randomBytes(5_000_000);
  expect(body.equals(Buffer.from(await (await fetch(url, { method: 'POST', body })).arrayBuffer()))).toBe(true);
  expect(await outcomes[0]).toBeUndefined();
});

test('onResponse changes the status and headers, or answers itself', async () => {
  const port = await httpOrigin((req, res) =>
    res.writeHead(req.url === '/gone' ? 404 : 200, { Server: 'theirs' }).end('origin'),
  );
  const onResponse = async (response, res) => {
    if (response.statusCode === 404) return res.end('fallback');
    Object.assign(response, { statusCode: 203 }).headers.server = 'ours';
  };
  const { url } = await front({ url: `http://localhost:${port}`, onResponse });
  const reply = await fetch(url);
  expect([reply.status, reply.headers.get('server'), await reply.text()]).toEqual([203, 'ours', 'origin']);
  expect(await (await fetch(`${url}/gone`)).text()).toBe('fallback');
});

test('an origin that fails gives a 502, and the error to the caller', async () => {
  const { url, outcomes } = await front({ url: `http://localhost:${await closedPort()}` });
  expect((await fetch(url)).status).toBe(502);
  expect((await outcomes[0]).code).toBe('ECONNREFUSED');
});

test('a response past maxContentLength is refused, or cut where its length was not stated', async () => {
  const port = await httpOrigin((req, res) =>
    req.url === '/stated'
      ? res.end('x'.repeat(11))
      : res.write('x', () => setTimeout(() => res.end('x'.repeat(10)), 20)),
  );
  const { url } = await front({ url: `http://localhost:${port}`, maxContentLength: 10 });
  expect((await fetch(`${url}/stated`)).status).toBe(502);
  await expect(fetch(url).then((reply) => reply.text())).rejects.toThrow();
});

test("a stream's head comes at once, and a client that leaves closes the origin's side", async () => {
  let closed;
  const port = await httpOrigin((_req, res) => {
    closed = once(res, 'close');
    res.flushHeaders();
  });
  const { url } = await front({ url: `http://localhost:${port}` });
  const [response] = await once(http.get(url), 'response');
  response.destroy();
  await closed;
});

test.each([
  ['status text', 'HTTP/1.1 200 O\x01K\r\nContent-Length: 4\r\n\r\ndone'],
  ['header', ok('done', 'X-Odd: a\x01b\r\n')],
  ['header name', ok('done', 'X Odd: a\r\n')],
  ['trailer', 'HTTP/1.1 200 OK\r\nTransfer-Encoding: chunked\r\n\r\n4\r\ndone\r\n0\r\nX-Odd: a\x01b\r\n\r\n'],
])('a %s that node:http cannot write does not cost the response', async (_title, answer) => {
  const { url } = await front({ url: `http://localhost:${await rawOrigin(() => answer)}` });
  expect(await (await fetch(url)).text()).toBe('done');
});

test("a failure's page has none of the origin's head", async () => {
  const url = `http://localhost:${await rawOrigin(() => ok('done', 'Content-Encoding: gzip\r\n'))}`;
  const onResponse = (response, res) => {
    res.setHeader('X-Own', 1);
    response.statusCode = 42;
  };
  const reply = await fetch((await front({ url, onResponse })).url);
  expect([reply.status, reply.headers.get('content-encoding')]).toEqual([500, null]);
  expect(await reply.text()).toContain('42');
});

test('an empty chunked body that has ended already is forwarded', async () => {
  const url = `http://localhost:${await httpOrigin(async (req, res) => res.end(`got ${await buffer(req)}.`))}`;
  const port = await httpOrigin((req, res) => req.resume().on('end', () => forward(req, res, { url })));
  const asked = send({ port }, 'POST / HTTP/1.1\r\nHost: a\r\nTransfer-Encoding: chunked\r\n\r\n0\r\n\r\n');
  expect(await asked.until(/got \./)).toContain('200 OK');
});

test.each(['HEAD / HTTP/1.1', 'GET / HTTP/1.0'])(
  '%s is answered by an origin that announces trailers',
  async (line) => {
    const head = 'HTTP/1.1 200 OK\r\nTrailer: X-Sum\r\nTransfer-Encoding: chunked\r\n\r\n';
    const port = await rawOrigin((asked) => head + (asked.startsWith('GET') ? '0\r\nX-Sum: 1\r\n\r\n' : ''));
    const client = send(await front({ url: `http://localhost:${port}` }), `${line}\r\nHost: a\r\n\r\n`);
    expect(await client.until(/\r\n\r\n/)).toContain('200 OK');
  },
);
