import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { PassThrough, Writable } from 'node:stream';
import { buffer, text } from 'node:stream/consumers';
import { expect, test, vi } from 'vitest';
import { fetchVia, open, serving, setUp, through } from '../body/exchange.ts';
import { get, send } from '../support/clients.ts';
import { httpOrigin, rawOrigin } from '../support/origins.ts';
import { finished, startProxy } from '../support/proxy.ts';

const POST = { method: 'POST', body: 'the upload' };

test("res.pipe gives a stream the origin's body, at that stream's pace", async () => {
  const body = randomBytes(4_000_000);
  const chunks = [];
  let mostWaiting = 0;
  const slow = new Writable({
    write(chunk, _encoding, done) {
      chunks.push(chunk);
      mostWaiting = Math.max(mostWaiting, this.writableLength);
      setTimeout(done, 2);
    },
  });
  const ended = once(slow, 'finish');
  const reply = await through((_req, res, next) => next(void res.pipe(slow)), serving('audio/mpeg', body));
  expect(reply.status).toBe(200);
  await ended;
  expect([reply.body.equals(body), Buffer.concat(chunks).equals(body)]).toEqual([true, true]);
  expect(mostWaiting).toBeLessThan(500_000);
});

test('a stream that res is piped to may fail, and is closed when the body is cut', async () => {
  const failing = new Writable({ write: (_chunk, _encoding, done) => setTimeout(done, 5, new Error('disk full')) });
  const body = 'x'.repeat(1_000_000);
  const reply = await through((_req, res, next) => next(void res.pipe(failing)), serving('text/plain', body));
  expect([reply.text.length, reply.notes]).toEqual([body.length, expect.stringContaining('disk full')]);

  const copy = new PassThrough();
  const cut = (_req, res) => res.write('half', () => res.destroy());
  await expect(through((_req, res, next) => next(void res.pipe(copy)), cut)).rejects.toThrow();
  await expect(text(copy)).rejects.toThrow(/Premature close/);
});

test('req.pipe(res) echoes a large body', async () => {
  const body = randomBytes(3_000_000);
  const reply = await through((req, res) => void req.pipe(res), undefined, { method: 'POST', body });
  expect(reply.body.equals(body)).toBe(true);
});

test.each([
  ['just after next()', (req, _res, next) => buffer(next() ?? req)],
  ['once the response has come', (req, res, next) => once(res, 'headers', next()).then(() => buffer(req))],
  ['after its own answer', (req, res) => once(res.end(), 'close').then(() => buffer(req))],
])('middleware that reads the body %s gets all of it', async (_title, read) => {
  const reader = vi.fn(read);
  const { proxy, port } = await setUp((req, res, next) => reader(req, res, next));
  await send(proxy, `${get(port, '/', 'Content-Length: 10\r\n', 'POST')}${POST.body}`).until(/200 OK/);
  expect(String(await reader.mock.results[0].value)).toBe(POST.body);
});

test('a body that has gone, and is too large for the record, is an error for a late reader', async () => {
  const requests = [];
  const { ask } = await setUp((req, _res, next) => next(void requests.push(req)), undefined, { maxRecordedBody: 4 });
  expect(String((await ask('/', POST)).sent.body)).toBe(POST.body);
  await expect(text(requests[0])).rejects.toThrow(/before next\(\)/);
});

test("a write's callback frees its buffer, and comes also when the response ends or its client leaves first", async () => {
  const reused = await through(async (_req, res) => {
    const piece = Buffer.alloc(2);
    for (const letter of 'abc') await new Promise((resolve) => res.write(piece.fill(letter), resolve));
    res.end();
  });
  expect(String(Buffer.concat(reused.record.response.body.chunks))).toBe('aabbcc');

  const written = vi.fn();
  let response;
  const { proxy, base } = await setUp((req, res) => {
    response = res;
    for (let i = 0; i < 20; i++) res.write(Buffer.alloc(1_000_000), written);
    if (req.path === '/end') res.end();
  });
  await fetchVia(proxy, `${base}/end`);
  await expect.poll(() => written.mock.calls.length).toBe(20);
  (await open(proxy, `${base}/leave`)).destroy();
  await expect.poll(() => written.mock.calls.length).toBe(40);
  await finished(proxy);
  // A loop that writes for as long as there is room must stop.
  expect(response.write('more')).toBe(false);
});

test('res can be corked', async () => {
  const reply = await through((_req, res) => {
    res.cork();
    res.write('a');
    res.uncork();
    res.end('b');
  });
  expect(reply.text).toBe('ab');
});

test('a timeout that nobody listens for cuts the exchange', async () => {
  const proxy = await startProxy((_req, res, next) => next(void res.setTimeout(20)));
  await expect(fetchVia(proxy, `http://localhost:${await httpOrigin(() => {})}/`)).rejects.toThrow();
});

const UPGRADE = 'Connection: Upgrade\r\nUpgrade: websocket\r\n';

test.each([
  ['throws', () => JSON.parse('{'), 500],
  ['sets what cannot be sent', (res) => (res.statusMessage = 'a\nb'), 500],
  ['refuses', (res) => res.writeHead(403).end(), 403],
])("a headers listener that %s at a WebSocket's handshake closes the origin's side", async (_title, act, status) => {
  const proxy = await startProxy((_req, res, next) => next(void res.on('headers', () => act(res))));
  let origin;
  const port = await rawOrigin((_head, socket) => {
    origin = socket;
    return `HTTP/1.1 101 Switching Protocols\r\n${UPGRADE}\r\n`;
  });
  const head = await send(proxy, get(port, '/', UPGRADE)).until(/\r\n\r\n/);
  expect(head).toContain(`HTTP/1.1 ${status}`);
  expect(head).not.toMatch(/^upgrade:/im);
  await expect.poll(() => origin.destroyed).toBe(true);
});

test('an origin that resets while a listener holds its 101 harms that exchange alone', async () => {
  let origin;
  const hold = () => new Promise((resolve) => setTimeout(resolve, 50, origin.resetAndDestroy()));
  const proxy = await startProxy((_req, res, next) => next(void res.on('headers', hold)));
  const port = await rawOrigin((_head, socket) => {
    origin = socket;
    return `HTTP/1.1 101 Switching Protocols\r\n${UPGRADE}\r\n`;
  });
  send(proxy, get(port, '/', UPGRADE));
  expect((await finished(proxy)).error.code).toBe('ECONNRESET');
});

test("the origin's trailers pass middleware as they are", async () => {
  const answer = 'HTTP/1.1 200 OK\r\nTransfer-Encoding: chunked\r\n\r\n4\r\ndone\r\n0\r\nX-Odd: a\x01b\r\n\r\n';
  const proxy = await startProxy((_req, _res, next) => next());
  expect(await send(proxy, get(await rawOrigin(() => answer))).until(/b\r\n\r\n$/)).toBe(answer);
});
