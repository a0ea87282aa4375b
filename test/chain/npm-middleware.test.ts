import path from 'node:path';
import bodyParser from 'body-parser';
import compression from 'compression';
import cookieParser from 'cookie-parser';
import cors from 'cors';
import express from 'express';
import helmet from 'helmet';
import morgan from 'morgan';
import { replace } from 'mumpsimus';
import serveStatic from 'serve-static';
import { describe, expect, test } from 'vitest';
import { curl } from '../support/clients.ts';
import { httpsOrigin, tempFile } from '../support/origins.ts';
import { startProxy } from '../support/proxy.ts';

const PAGE = 'the cat sat '.repeat(50_000);
const JSON_BODY = ['-H', 'Content-Type: application/json', '-d'];

describe.each(['--http1.1', '--http2'])('for a client with %s', (version) => {
  async function through(...middleware) {
    const proxy = await startProxy(middleware);
    const port = await httpsOrigin(async (req, res) => {
      const body = Buffer.concat(await req.toArray());
      res.writeHead(200, {
        'Content-Type': 'text/html',
        'X-Powered-By': 'PHP',
        'X-Got': req.headers['x-parsed'] ?? '',
      });
      res.end(body.length > 0 ? body : PAGE);
    });
    return (target, ...flags) => curl(proxy, `https://localhost:${port}${target}`, version, ...flags);
  }
  const tell = (read) => (req, _res, next) => next(void Object.assign(req.headers, { 'x-parsed': read(req) }));

  test('cors answers preflights and marks responses', async () => {
    const ask = await through(cors({ origin: true }));
    const from = ['-H', 'Origin: https://app.localhost'];
    const preflight = await ask('/', '-X', 'OPTIONS', '-H', 'Access-Control-Request-Method: PUT', ...from);
    expect([preflight.exit, preflight.status, preflight.header('access-control-allow-methods')]).toEqual([
      0,
      204,
      expect.stringContaining('PUT'),
    ]);
    expect((await ask('/', ...from)).header('access-control-allow-origin')).toBe('https://app.localhost');
  });

  test('morgan logs each exchange', async () => {
    const lines = [];
    const ask = await through(
      morgan(':remote-addr :method :url :status :res[content-type] :response-time', {
        stream: { write: (line) => lines.push(line) },
      }),
    );
    await ask('/a?b');
    await expect.poll(() => lines).toEqual([expect.stringMatching(/^127.0.0.1 GET \/a\?b 200 text\/html [\d.]+\n$/)]);
  });

  test.each([
    ['alone', [], PAGE],
    ['beside a body rule', [replace('cat', 'tiger')], PAGE.replaceAll('cat', 'tiger')],
  ])("compression compresses the origin's response, %s", async (_title, rules, wanted) => {
    const reply = await (await through(compression(), ...rules))('/', '--compressed');
    expect([reply.exit, reply.header('content-encoding'), reply.text === wanted]).toEqual([0, 'br', true]);
  });

  test('cookie-parser reads cookies', async () => {
    const ask = await through(
      cookieParser(),
      tell((req) => req.cookies.b),
    );
    expect((await ask('/', '-H', 'Cookie: a=1; b=2')).header('x-got')).toBe('2');
  });

  test('body-parser reads a body that the origin still gets, and refuses a broken one', async () => {
    const ask = await through(
      bodyParser.json(),
      tell((req) => req.body.pet),
    );
    for (const framing of [[], ['-H', 'Transfer-Encoding: chunked']]) {
      const reply = await ask('/', ...framing, ...JSON_BODY, '{ "pet": "cat" }');
      expect([reply.header('x-got'), reply.text]).toEqual(['cat', '{ "pet": "cat" }']);
    }
    expect((await ask('/', ...JSON_BODY, '{')).status).toBe(400);
  });

  test('serve-static serves files and ranges, and passes on the rest', async () => {
    const ask = await through(serveStatic(path.dirname(tempFile('big.txt', PAGE.toUpperCase()))));
    expect((await ask('/big.txt')).text === PAGE.toUpperCase()).toBe(true);
    expect(await ask('/big.txt', '-r', '4-6')).toMatchObject({ status: 206, text: 'CAT' });
    expect((await ask('/other.txt')).text === PAGE).toBe(true);
  });

  test("helmet adds its headers and removes the origin's X-Powered-By", async () => {
    const reply = await (await through(helmet()))('/');
    expect([reply.header('x-frame-options'), reply.header('x-powered-by')]).toEqual(['SAMEORIGIN', undefined]);
  });

  test('a whole Express app answers its routes, and the rest goes on to the origin', async () => {
    const file = tempFile('file.txt', 'from disk');
    const api = express.Router().post('/pets/:name', (req, res) => {
      res
        .status(201)
        .cookie('seen', '1')
        .json([req.params.name, req.query.q, req.body.age, req.path, req.protocol, req.hostname, req.ip]);
    });
    const app = express().use(express.json()).use('/api', api);
    app.get('/file', (_req, res) => res.sendFile(file)).get('/away', (_req, res) => res.redirect('/file'));
    const ask = await through(
      app,
      replace('cat', 'tiger'),
      tell((req) => req.href),
    );
    const created = await ask('/api/pets/tom?q=1', ...JSON_BODY, '{"age":3}');
    expect([created.status, created.header('set-cookie'), JSON.parse(created.text)]).toEqual([
      201,
      'seen=1; Path=/',
      ['tom', '1', 3, '/pets/tom', 'https', 'localhost', '127.0.0.1'],
    ]);
    expect((await ask('/away', '-L')).text).toBe('from disk');
    const passed = await ask('/api/other', ...JSON_BODY, '{"pet":"cat"}');
    expect([passed.text, passed.header('x-got')]).toEqual(['{"pet":"tiger"}', expect.stringMatching(/\/api\/other$/)]);
  });
});

test('all that req and res add to those of Node survives an Express app', async () => {
  const membersOf = (object) =>
    Reflect.ownKeys(Object.getPrototypeOf(object)).filter((key) => key !== 'constructor' && key !== 'path');
  const lost = [];
  const proxy = await startProxy([
    (req, res, _next) => {
      const before = [req, res].flatMap((object) => membersOf(object).map((key) => [object, key, object[key]]));
      express()(req, res, () => {
        lost.push(...before.filter(([object, key, value]) => object[key] !== value).map(([, key]) => key));
        res.end(`${before.length > 20} ${req.path}`);
      });
    },
  ]);
  const { text } = await curl(proxy, 'http://pets.localhost/a/b?c');
  expect([text, lost]).toEqual(['true /a/b', []]);
});
