import { Readable } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import { gzipSync } from 'node:zlib';
import { describe, expect, test } from 'vitest';
import { curl, get, send } from '../support/clients.ts';
import { httpOrigin, httpsOrigin, ok, rawOrigin } from '../support/origins.ts';
import { finished, startProxy } from '../support/proxy.ts';

const withRes = (act) => (_req, res, next) => next(void act(res));
const textOf = ({ body }) => Buffer.concat(body.chunks).toString();

test("headers set before next() win, and a cookie is added to the origin's", async () => {
  const proxy = await startProxy(function tidy(_req, res, next) {
    res.setHeader('SERVER', 'ours').setHeader('Set-Cookie', 'b=2').setHeader('X-New', 1).removeHeader('x-gone');
    next();
  });
  const port = await rawOrigin(() =>
    ok('done', 'Server: theirs\r\nX-Gone: 1\r\nset-cookie: a=1\r\nx-dup: 1\r\nX-Dup: 2\r\n'),
  );
  const fields =
    'Server: ours\r\nset-cookie: a=1\r\nset-cookie: b=2\r\nx-dup: 1\r\nX-Dup: 2\r\nContent-Length: 4\r\nX-New: 1';
  expect(await send(proxy, get(port)).until(/done/)).toBe(`HTTP/1.1 200 OK\r\n${fields}\r\n\r\ndone`);
  const { changes, originResponse } = await finished(proxy);
  expect(changes.map(({ helper, summary }) => `${helper} ${summary}`)).toEqual([
    'tidy set server',
    'tidy set set-cookie',
    'tidy set x-new',
    'tidy removed x-gone',
  ]);
  expect([originResponse.headers[1], textOf(originResponse)]).toEqual(['theirs', 'done']);
});

test('middleware that changes nothing leaves no mark on the record', async () => {
  const proxy = await startProxy(withRes((res) => res.on('headers', () => {}).on('body', () => {})));
  await curl(proxy, `http://localhost:${await rawOrigin(() => ok())}/`);
  const { changes, originResponse, sentRequest, notes } = await finished(proxy);
  expect([changes, originResponse, sentRequest, notes]).toEqual([undefined, undefined, undefined, undefined]);
});

describe.each(['--http1.1', '--http2'])('for a client with %s', (version) => {
  const ask = async (middleware, handler = (_req, res) => res.end('origin'), ...flags) => {
    const proxy = await startProxy(middleware);
    return { proxy, ...(await curl(proxy, `https://localhost:${await httpsOrigin(handler)}/`, version, ...flags)) };
  };

  test('a headers listener, even an async one, changes the status and headers, but cannot break the length', async () => {
    const reply = await ask(
      withRes((res) =>
        res.on('headers', async (headers) => {
          await new Promise(setImmediate);
          Object.assign(headers, { 'x-was': res.statusCode, 'content-length': 2 });
          res.statusCode = 418;
        }),
      ),
    );
    expect([reply.status, reply.header('x-was'), reply.text]).toEqual([418, '200', 'origin']);
  });

  test('a status that has no body drops it, and one that has gains an empty one', async () => {
    const becomes = (status) => withRes((res) => res.on('headers', () => (res.statusCode = status)));
    expect(await ask(becomes(204))).toMatchObject({ exit: 0, status: 204, text: '' });
    expect(await ask(becomes(200), (_req, res) => res.writeHead(304, { 'Content-Length': 9 }).end())).toMatchObject({
      exit: 0,
      status: 200,
      text: '',
    });
  });

  test("a headers listener can answer in the origin's place", async () => {
    const zipped = (_req, res) => res.writeHead(500, { 'Content-Encoding': 'gzip' }).end(gzipSync('broken'));
    const reply = await ask(
      withRes((res) => res.on('headers', () => res.writeHead(200).end('fallback'))),
      zipped,
      '--compressed',
    );
    expect([reply.exit, reply.status, reply.text]).toEqual([0, 200, 'fallback']);
  });

  test('the events come in order: the body as it passed, and then whole and decompressed', async () => {
    const events = [];
    const zipped = gzipSync('tune');
    const listen = (res) => {
      res.on('headers', (headers) => events.push(headers === res.headers));
      res.on('data', (chunk) => events.push(chunk)).on('body', () => events.push(res.body.toString()));
      res.on('end', () => events.push(res.endTime)).on('close', () => events.push('close'));
    };
    await ask(withRes(listen), (_req, res) => res.setHeader('Content-Encoding', 'gzip').end(zipped));
    await expect.poll(() => events).toEqual([true, zipped, 'tune', expect.any(Date), 'close']);
  });

  test('ending res answers without the origin, with a length that fits the bytes', async () => {
    const reply = await ask([
      (_req, res, next) => next(void res.setHeader('Content-Length', 1).end('猫')),
      withRes(() => expect.unreachable()),
    ]);
    expect([reply.exit, reply.text, reply.header('content-length')]).toEqual([0, '猫', '3']);
    expect(reply.proxy.status().pool.requests).toBe(0);
    expect((await finished(reply.proxy)).changes).toMatchObject([{ part: 'answer' }]);
  });

  test('a stream can be piped to res, with backpressure, and its pipeline resolves', async () => {
    let piped;
    const reply = await ask((_req, res) => (piped = pipeline(Readable.from(Array(200).fill('x'.repeat(50_000))), res)));
    expect([reply.exit, reply.body.length]).toEqual([0, 10_000_000]);
    await piped;
  });

  test('middleware that wraps write and forgets the length still delivers a whole body', async () => {
    const reply = await ask(function doubling(_req, res, next) {
      const { write } = res;
      res.write = (chunk) => write.call(res, `${chunk}${chunk}`);
      next();
    });
    expect([reply.exit, reply.text]).toEqual([0, 'originorigin']);
    const { changes, originResponse } = await finished(reply.proxy);
    expect([changes, textOf(originResponse)]).toMatchObject([[{ helper: 'doubling', part: 'body' }], 'origin']);
  });

  test.each([
    ['destroys res', (_req, res) => res.destroy()],
    ['destroys the socket', (req) => req.socket.destroy()],
    [
      'writes less than it promised',
      (_req, res) => res.writeHead(200, { 'Content-Length': 9 }).write('half', () => res.end()),
    ],
  ])('middleware that %s cuts the client off', async (_title, middleware) => {
    expect([18, 52, 56, 92]).toContain((await ask(middleware)).exit);
  });

  test('an answer to HEAD has its length and no body', async () => {
    const reply = await ask((_req, res) => res.end('four'), undefined, '-I');
    expect([reply.exit, reply.header('content-length')]).toEqual([0, '4']);
  });
});

test('a body event is not given for a body past the limit, and the record says so', async () => {
  const proxy = await startProxy(
    withRes((res) => res.on('body', () => expect.unreachable())),
    { maxRuleBody: 10 },
  );
  expect(
    (await curl(proxy, `http://localhost:${await httpOrigin((_req, res) => res.end('x'.repeat(11)))}/`)).text,
  ).toHaveLength(11);
  expect((await finished(proxy)).notes).toMatchObject([{ text: expect.stringMatching(/no body event.*too large/) }]);
});
