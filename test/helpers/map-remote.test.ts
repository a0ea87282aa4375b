import { mapRemote, replace, requestHeaders } from 'mumpsimus';
import { describe, expect, test } from 'vitest';
import { fetchVia, serving } from '../body/exchange.ts';
import { curl } from '../support/clients.ts';
import { closedPort, httpOrigin } from '../support/origins.ts';
import { finished, startProxy } from '../support/proxy.ts';

const SITE = 'https://www.shop.localhost';

/** An origin that answers with these headers, in which PORT is its port, and with the request's headers as JSON. */
const answering = (headers = {}) =>
  httpOrigin((req, res) => {
    const filled = JSON.parse(JSON.stringify(headers).replaceAll('PORT', req.socket.localPort));
    res.writeHead(200, filled).end(JSON.stringify(req.headers));
  });

test.each([
  ['', 'Location', 'http://localhost:PORT/login?a=1', `${SITE}/login?a=1`],
  ['', 'Location', 'HTTP://127.0.0.1:PORT', `${SITE}/`],
  ['', 'Location', '//localhost:PORT/a', `${SITE}/a`],
  ['', 'Location', 'http://localhost:1/a', 'http://localhost:1/a'],
  ['', 'Location', 'https://id.example/a', 'https://id.example/a'],
  ['', 'Location', 'login', 'login'],
  ['', 'Refresh', '0; URL=http://localhost:PORT/a', `0; URL=${SITE}/a`],
  ['/v2/', 'Location', 'http://localhost:PORT/v2/login', `${SITE}/api/login`],
  ['/v2', 'Location', '/v2?a', '/api?a'],
  ['/v2', 'Location', '/v22/a', '/v22/a'],
  ['', 'Set-Cookie', 'a=1; Domain=.localhost; HttpOnly', 'a=1; Domain=www.shop.localhost; HttpOnly'],
  ['', 'Set-Cookie', 'domain=localhost; Domain=shop.localhost', 'domain=localhost; Domain=shop.localhost'],
  ['', 'Set-Cookie', 'a=1; Domain=other.example', 'a=1; Domain=other.example'],
  ['/v2/', 'Set-Cookie', 'a=1; Path=/v2/me', 'a=1; Path=/api/me'],
  ['/v2/', 'Set-Cookie', 'a=1; Path=/', 'a=1; Path=/'],
])('from the target %j, %s: %s comes back as %s', async (path, name, value, mapped) => {
  const port = await answering({ [name]: value });
  const proxy = await startProxy(mapRemote(`http://localhost:${port}${path}`, 'path:/api/'));
  expect((await curl(proxy, `${SITE}/api/me`)).header(name)).toBe(mapped);
});

test('a cookie for the Host that the site file sets comes back for the site', async () => {
  const port = await answering({ 'Set-Cookie': 'a=1; Domain=vhost.localhost' });
  const proxy = await startProxy([
    mapRemote(`http://localhost:${port}`),
    requestHeaders({ host: 'vhost.localhost:81' }),
  ]);
  expect((await curl(proxy, SITE)).header('set-cookie')).toBe('a=1; Domain=www.shop.localhost');
});

test.each([
  ['path:/api/ type:plain', 'pro'],
  ['host:=www.shop.localhost body:free', 'pro'],
  ['path:/v2/ status:200', 'free'],
])('the filter %s of an earlier rule sees the request as it was', async (filter, text) => {
  const port = await httpOrigin(serving('text/plain', 'free'));
  const proxy = await startProxy([
    replace('free', 'pro', filter),
    mapRemote(`http://localhost:${port}/v2`, 'path:/api/'),
  ]);
  expect((await curl(proxy, `${SITE}/api/me`)).text).toBe(text);
});

describe('what the target is told', () => {
  const ask = async (rules, origin = SITE) => {
    const port = await answering({ Location: 'http://localhost:PORT/a' });
    const proxy = await startProxy(rules(`http://localhost:${port}`));
    const reply = await curl(proxy, `${SITE}/`, '-H', `Origin: ${origin}`, '-e', `${origin}/cart`);
    const { host, referer, ...sent } = JSON.parse(reply.text);
    return [host, sent.origin, referer, reply.header('location')].join(' ').replaceAll(port, 'PORT');
  };
  const setting = (host) => (req, _res, next) => {
    req.headers.host = host;
    next();
  };
  const AS_SENT = `www.shop.localhost ${SITE} ${SITE}/cart ${SITE}/a`;
  const AS_TENANT = `tenant.localhost http://tenant.localhost http://tenant.localhost/cart ${SITE}/a`;

  test.each([
    [(url) => mapRemote(url), `localhost:PORT http://localhost:PORT http://localhost:PORT/cart ${SITE}/a`],
    [(url) => mapRemote(url, { mapHeaders: false }), `localhost:PORT ${SITE} ${SITE}/cart http://localhost:PORT/a`],
    [(url) => mapRemote(url, { keepHost: true }), AS_SENT],
    [(url) => [requestHeaders({ host: 'www.shop.localhost' }), mapRemote(url)], AS_SENT],
    [(url) => [mapRemote(url), setting('www.shop.localhost')], AS_SENT],
    [(url) => [setting('tenant.localhost'), mapRemote(url)], AS_TENANT],
    [(url) => [mapRemote(url), requestHeaders({ Host: 'tenant.localhost' })], AS_TENANT],
  ])('%s', async (rules, told) => {
    expect(await ask(rules)).toBe(told);
  });

  test.each(['https://evil.localhost', `${SITE}.evil.localhost`, 'http://www.shop.localhost'])(
    '%s is left alone',
    async (origin) => {
      expect(await ask(mapRemote, origin)).toContain(` ${origin} ${origin}/cart `);
    },
  );
});

test('a failure names the rule that sent the request there', async () => {
  const proxy = await startProxy(mapRemote(`http://localhost:${await closedPort()}`));
  const { status, text } = await fetchVia(proxy, 'http://www.shop.localhost/');
  expect([status, text]).toEqual([502, expect.stringContaining('sent there by mapRemote')]);
  expect((await finished(proxy)).error).toMatchObject({ code: 'ECONNREFUSED', remedy: expect.any(String) });
});

test.each([
  [{}, 'localhost:PORT http://localhost:PORT http://127.0.0.1:OWN/login a=1'],
  [{ reverseKeepHost: true }, '127.0.0.1:OWN http://127.0.0.1:OWN http://127.0.0.1:OWN/login a=1'],
  [
    { reverseMapHeaders: false },
    'localhost:PORT http://127.0.0.1:OWN http://localhost:PORT/app/login a=1; Domain=localhost',
  ],
])('under --reverse with %j', async (options, expected) => {
  const port = await answering({ Location: 'http://localhost:PORT/app/login', 'Set-Cookie': 'a=1; Domain=localhost' });
  const proxy = await startProxy([], { reverse: `http://localhost:${port}/app`, ...options });
  const reply = await fetch(proxy.url, { method: 'POST', headers: { origin: proxy.url } });
  const { host, origin } = await reply.json();
  const seen = [host, origin, reply.headers.get('location'), reply.headers.get('set-cookie')].join(' ');
  expect(seen.replaceAll(port, 'PORT').replaceAll(proxy.port, 'OWN')).toBe(expected);
});
