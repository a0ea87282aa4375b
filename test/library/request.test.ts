import { once } from 'node:events';
import { PassThrough, Readable } from 'node:stream';
import { json, text } from 'node:stream/consumers';
import { gzipSync } from 'node:zlib';
import { request } from 'mumpsimus';
import { expect, test } from 'vitest';
import { closedPort, httpOrigin } from '../support/origins.ts';

async function mirror(req, res) {
  const [, status, to] = /^\/(3\d\d)\?to=(.*)/.exec(req.url) ?? [];
  if (status) return res.writeHead(Number(status), { Location: decodeURIComponent(to) || req.url }).end('moved');
  res.end(JSON.stringify({ method: req.method, body: await text(req), ...req.headers }));
}
const origin = async (handler = mirror) => `http://localhost:${await httpOrigin(handler)}`;

test('each method sends what is written, framed by what is known of it', async () => {
  const url = await origin();
  expect(await json(request(url))).toEqual({
    method: 'GET',
    body: '',
    host: new URL(url).host,
    connection: 'keep-alive',
  });
  expect(await json(request.del(url))).toMatchObject({ method: 'DELETE' });
  expect(await json(request.post(url).end('猫'))).toMatchObject({ method: 'POST', body: '猫', 'content-length': '3' });
  expect(await json(request.post(url).end())).toMatchObject({ body: '', 'content-length': '0' });
  const pieces = Array(100).fill('x'.repeat(20_000));
  expect(await json(Readable.from(pieces).pipe(request.put(url)))).toMatchObject({
    method: 'PUT',
    body: pieces.join(''),
    'transfer-encoding': 'chunked',
  });
});

test('headers can be set, read and removed until the request is sent', async () => {
  const stream = request.get(await origin(), { headers: { 'X-One': 1, 'X-Two': 2 } });
  stream.setHeader('x-three', '3').removeHeader('X-TWO');
  expect([stream.getHeader('x-one'), stream.getHeader('x-two')]).toEqual([1, undefined]);
  expect(() => stream.setHeader('x', 'a\nb')).toThrow(/line break/);
  expect(Object.keys(await json(stream)).filter((name) => name.startsWith('x-'))).toEqual(['x-one', 'x-three']);
  expect(() => stream.setHeader('x', '1')).toThrow(/has been sent/);
});

test('response is emitted on the stream and on what it is piped to', async () => {
  const stream = request(await origin((_req, res) => res.writeHead(201, { 'X-A': 'b' }).end('made')));
  const destination = stream.pipe(new PassThrough());
  const [[own], [passed], body] = await Promise.all([
    once(stream, 'response'),
    once(destination, 'response'),
    text(destination),
  ]);
  expect([own.statusCode, own.headers['x-a'], passed, body]).toEqual([201, 'b', own, 'made']);
});

test('decode decompresses, within maxContentLength', async () => {
  const url = await origin((_req, res) => res.setHeader('Content-Encoding', 'gzip').end(gzipSync('x'.repeat(100_000))));
  expect(await text(request(url, { decode: true }))).toHaveLength(100_000);
  expect((await text(request(url))).length).toBeLessThan(1000);
  await expect(text(request(url, { decode: true, maxContentLength: 5000 }))).rejects.toMatchObject({
    code: 'TOO_LARGE',
  });
});

test('maxContentLength also ends a compressed body that decodes to nothing', async () => {
  const nothing = Buffer.concat(Array(100).fill(gzipSync('')));
  const url = await origin((_req, res) => res.setHeader('Content-Encoding', 'gzip').write(nothing, () => res.end()));
  await expect(text(request(url, { decode: true, maxContentLength: 500 }))).rejects.toMatchObject({
    code: 'TOO_LARGE',
  });
});

test('a status that is not accepted, a refusal and a cut body are errors', async () => {
  const url = await origin((req, res) =>
    req.url === '/cut' ? res.write('half', () => res.destroy()) : res.writeHead(404).end(),
  );
  await expect(text(request(url, { statuses: [200, 204] }))).rejects.toMatchObject({ statusCode: 404 });
  await expect(text(request(`${url}/cut`))).rejects.toMatchObject({ code: 'ECONNRESET' });
  await expect(text(request(`http://localhost:${await closedPort()}`))).rejects.toMatchObject({ code: 'ECONNREFUSED' });
  expect(() => request('localhost/a')).toThrow(/not an http/);
});

test.each([
  [301, 'POST', 'GET', ''],
  [302, 'POST', 'GET', ''],
  [302, 'PUT', 'PUT', 'onetwo'],
  [303, 'PUT', 'GET', ''],
  [307, 'POST', 'POST', 'onetwo'],
  [308, 'POST', 'POST', 'onetwo'],
])('after a %i, a %s goes on as a %s with the body %j', async (status, method, sentAs, body) => {
  const stream = request(`${await origin()}/${status}?to=/there`, { method, followRedirects: true });
  stream.write('one');
  setTimeout(() => stream.end('two'), 20);
  expect(await json(stream)).toMatchObject({ method: sentAs, body });
  expect(stream.response.url).toMatch(/\/there$/);
});

test('credentials follow a redirect within the origin, and not beyond it, nor back', async () => {
  const [here, there] = [await origin(), await origin()];
  const options = { followRedirects: true, headers: { Authorization: 'secret', Cookie: 'secret', 'X-Kept': '1' } };
  const via = (from, to) => `${from}/302?to=${encodeURIComponent(to)}`;
  expect(await json(request(via(here, '/'), options))).toMatchObject({ authorization: 'secret', cookie: 'secret' });
  for (const url of [via(here, there), via(here, via(there, here))]) {
    const seen = await json(request(url, options));
    expect([seen['x-kept'], JSON.stringify(seen).includes('secret')]).toEqual(['1', false]);
  }
});

test('redirects are not followed unless asked for, have a bound, and lead only to HTTP', async () => {
  let count = 0;
  const url = await origin((req, res) => mirror(req, res, count++));
  expect(await text(request(`${url}/302?to=`))).toBe('moved');
  await expect(text(request(`${url}/302?to=`, { followRedirects: 3 }))).rejects.toMatchObject({
    code: 'TOO_MANY_REDIRECTS',
  });
  expect(count).toBe(5);
  await expect(text(request(`${url}/302?to=file:///nowhere`, { followRedirects: true }))).rejects.toMatchObject({
    code: 'BAD_REDIRECT',
  });
});

test.each([
  ['HEAD', 200],
  ['GET', 304],
  ['GET', 200],
])('decode reads the empty body of a %s with status %i', async (method, status) => {
  const url = await origin((_req, res) => res.writeHead(status, { 'Content-Encoding': 'gzip' }).end());
  expect(await text(request(url, { method, decode: true }))).toBe('');
});

test('a login in the URL may hold a bare percent sign', async () => {
  const { authorization } = await json(request((await origin()).replace('//', '//ann:100%@')));
  expect(atob(authorization.slice(6))).toBe('ann:100%');
});

test('an origin that answers before the upload has ended is heard, and the upload ends', async () => {
  const url = await origin((_req, res) => res.writeHead(413).end('too much'));
  const stream = Readable.from(Array(100).fill(Buffer.alloc(100_000))).pipe(request.post(url));
  const chunks = [];
  await once(
    stream.on('data', (chunk) => chunks.push(chunk)),
    'close',
  );
  expect(chunks.join('')).toBe('too much');
}, 5000);

test('a Content-Length that does not fit the body is an error', async () => {
  const url = await origin((req, res) => req.resume().on('end', () => res.end()));
  for (const length of [0, 2, 9]) {
    const stream = request.post(url, { headers: { 'Content-Length': length } }).end('four');
    await expect(text(stream)).rejects.toMatchObject({ code: 'WRONG_LENGTH' });
  }
});
