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
