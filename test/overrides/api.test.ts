import fs from 'node:fs';
import path from 'node:path';
import { gzipSync } from 'node:zlib';
import { expect, test } from 'vitest';
import { json, originWith, through } from '../logger/support.ts';
import { curl } from '../support/clients.ts';
import { mumpsimus, startDaemon } from '../support/daemon.ts';
import { closedPort, httpOrigin, tempFile } from '../support/origins.ts';

const JSON_TYPE = { 'content-type': 'application/json' };
const text = async (...args) => String((await through(...args)).body);
const call = (daemon, method, route, value?) => daemon.api(route, { method, body: JSON.stringify(value) });
const routeOf = ({ id }) => `overrides/${encodeURIComponent(id)}`;
const entryFile = (daemon, { id }) => path.join(daemon.home, 'overrides', `${id}.entry.json`);

async function latest(daemon) {
  const last = async () => (await json(daemon, 'exchanges?limit=1')).exchanges[0];
  await expect.poll(async () => (await last())?.state).toMatch(/done|failed/);
  return last();
}

const override = async (daemon, edits) =>
  call(daemon, 'POST', `exchanges/${(await latest(daemon)).id}/override`, edits);

async function overridden(daemon, edits) {
  const response = await override(daemon, edits);
  const made = await response.json();
  expect(response.status, made.error).toBe(201);
  return made;
}

function textIn(folder) {
  const files = fs.readdirSync(folder, { recursive: true }).map((name) => path.join(folder, name));
  return files.map((file) => file + (fs.statSync(file).isFile() ? fs.readFileSync(file, 'utf8') : '')).join('\n');
}

test('an override gives the edited answer to the same method and URL, until it is off or gone', async () => {
  const headers = { 'x-kept': 'yes', etag: '"1"', 'cache-control': 'max-age=9999', 'content-encoding': 'gzip' };
  const { url, seen } = await originWith({ '/cart': [200, { ...JSON_TYPE, ...headers }, gzipSync('{"n":"cat"}')] });
  const daemon = await startDaemon({ sites: { 'default.js': "export default (m) => m.replace('cat', 'cat cat');" } });
  await through(daemon, `${url}/cart?a={1}`);
  const made = await overridden(daemon, { status: 503 });

  const answer = await through(daemon, `${url}/cart?a={1}`);
  expect([answer.statusCode, String(answer.body), seen.length]).toEqual([503, '{"n":"cat cat"}', 1]);
  expect(answer.headers).toMatchObject({ 'x-kept': 'yes', 'cache-control': 'no-store', 'content-length': '15' });
  expect(Object.keys(answer.headers).filter((name) => /etag|encoding/.test(name))).toEqual([]);
  expect(await latest(daemon)).toMatchObject({ override: made.id, changed: true });
  const statusOf = async (...args) => (await through(daemon, ...args)).statusCode;
  expect(await statusOf(`${url}/cart?a=2`)).toBe(200);
  expect(await statusOf(`${url}/cart?a={1}`, { method: 'POST' })).toBe(200);

  await call(daemon, 'PATCH', routeOf(made), { enabled: false });
  expect(await statusOf(`${url}/cart?a={1}`)).toBe(200);
  expect((await overridden(daemon, { status: 204 })).id).toBe(made.id);
  expect(await statusOf(`${url}/cart?a={1}`)).toBe(204);
  await call(daemon, 'PATCH', routeOf(made), { status: 200, body: 'wide', filter: 'path:/cart method:PUT' });
  expect(await text(daemon, `${url}/cart/7`, { method: 'PUT' })).toBe('wide');
  expect((await json(daemon, 'overrides')).overrides).toMatchObject([{ id: made.id, hits: 3, enabled: true }]);
  await call(daemon, 'DELETE', routeOf(made));
  expect(await text(daemon, `${url}/cart/7`, { method: 'PUT' })).toBe('done');
  expect(textIn(path.join(daemon.home, 'overrides'))).not.toMatch(/cart/);

  await through(daemon, `${url}/plain`);
  for (const [edits, words] of [
    [{ status: 101 }, /200 to 999/],
    [{ status: 204, body: 'x' }, /has no body/],
    [{ headers: ['a b', 'c'] }, /a b/],
    [{ headers: { a: 'b\r\nc: d' } }, /line break/],
    [{ filter: 'status:500' }, /asks about the response/],
    [{ filter: 'pth:/a' }, /Did you mean path/],
    [{ bdy: '' }, /bdy/],
  ]) {
    const refusal = await override(daemon, edits);
    expect([refusal.status, (await refusal.json()).error]).toEqual([400, expect.stringMatching(words)]);
  }
  expect((await call(daemon, 'DELETE', 'overrides/..%2F..%2Fconfig')).status).toBe(404);
  expect((await json(daemon, 'overrides')).overrides).toEqual([]);
});

test('it starts from a whole answer, or from a blank one where the origin gave none', async () => {
  const port = await httpOrigin((req, res) => {
    const status = req.headers['if-none-match'] ? 304 : req.headers.range ? 206 : 200;
    res.writeHead(status, { 'content-type': 'text/plain; charset=latin1', etag: '"1"' }).end('whole');
  });
  const [url, daemon] = [`http://localhost:${port}`, await startDaemon()];
  await through(daemon, `${url}/a`);
  await through(daemon, `${url}/a`, { headers: { 'if-none-match': '"1"' } });
  await overridden(daemon, { status: 500 });
  expect(await text(daemon, `${url}/a`)).toBe('whole');

  await through(daemon, `${url}/b`, { headers: { range: 'bytes=0-4' } });
  expect((await (await override(daemon, {})).json()).error).toMatch(/206.*Give a body/);
  await overridden(daemon, { body: 'café' });
  expect(await through(daemon, `${url}/b`)).toMatchObject({ statusCode: 200, body: Buffer.from('café', 'latin1') });

  await through(daemon, `${url}/c`, { method: 'HEAD' });
  await overridden(daemon, { headers: { 'Content-Length': '99', etag: null } });
  const { headers } = await through(daemon, `${url}/c`, { method: 'HEAD' });
  expect(headers).toMatchObject({ 'content-length': '99', 'content-type': 'text/plain; charset=latin1' });

  const missing = `http://localhost:${await closedPort()}/../../%2e%2e/con`;
  await through(daemon, missing);
  const { id } = await overridden(daemon, { body: '[]' });
  expect(id).toMatch(/^localhost_\d+\/GET_con\.\w+$/);
  expect(await through(daemon, missing)).toMatchObject({
    statusCode: 200,
    headers: JSON_TYPE,
    body: Buffer.from('[]'),
  });

  const preflight = {
    method: 'OPTIONS',
    headers: { origin: 'https://app.example', 'access-control-request-method': 'PUT' },
  };
  await through(daemon, missing, preflight);
  await overridden(daemon, { body: '{}' });
  expect((await through(daemon, missing, preflight)).statusCode).toBe(204);
  expect(await text(daemon, missing, { method: 'PUT' })).toBe('{}');

  await call(daemon, 'PUT', 'breakpoints', { breakpoints: [{ filter: 'path:/held', on: 'response' }] });
  const held = through(daemon, `${url}/held`);
  await expect.poll(async () => (await json(daemon, 'status')).paused).toHaveLength(1);
  const [paused] = (await json(daemon, 'status')).paused;
  await expect.poll(async () => (await json(daemon, `exchanges/${paused}/paused`)).body).toBe('whole');
  await call(daemon, 'POST', `exchanges/${paused}/override`, { status: 418 });
  await call(daemon, 'PUT', 'breakpoints', { breakpoints: [] });
  await call(daemon, 'POST', `exchanges/${paused}/resume`, {});
  await held;
  expect(await through(daemon, `${url}/held`)).toMatchObject({ statusCode: 418, body: Buffer.from('whole') });
});

test('a GraphQL override answers its own operation, alone or in a batch', async () => {
  const port = await httpOrigin(async (req, res) => {
    const sent = JSON.parse(Buffer.concat(await req.toArray()));
    res
      .writeHead(200, JSON_TYPE)
      .end(JSON.stringify(Array.isArray(sent) ? sent.map(() => ({ data: 0 })) : { data: 0 }));
  });
  const daemon = await startDaemon();
  const ask = async (sent) =>
    JSON.parse(
      await text(daemon, `http://localhost:${port}/graphql`, {
        method: 'POST',
        headers: JSON_TYPE,
        body: JSON.stringify(sent),
      }),
    );
  const [me, meals, one, other] = ['query Me { a }', 'query Meals { a }', '{ a }', '{ b }'].map((query) => ({ query }));
  for (const [sent, body] of [
    [me, '{"data":1}'],
    [one, '{"data":2}'],
    [[meals, me], '[{"data":3},{"data":4}]'],
  ]) {
    await ask(sent);
    await overridden(daemon, { body });
  }
  const answers = await Promise.all([me, meals, one, other, [me, meals], [meals, me]].map(ask));
  expect(answers.flat().map(({ data }) => data)).toEqual([1, 0, 2, 0, 1, 0, 3, 4]);

  for (const persisted of [
    (id) => ({ id }),
    (id) => ({ doc_id: `d${id}` }),
    (id) => ({ extensions: { persistedQuery: { sha256Hash: `h${id}` } } }),
  ]) {
    const dataFor = async (id, page) => (await ask({ ...persisted(id), variables: { page } })).data;
    await dataFor('a', 1);
    await overridden(daemon, { body: '{"data":5}' });
    expect([await dataFor('a', 2), await dataFor('b', 1)]).toEqual([5, 0]);
  }
});

test("the page that asked and the user's own may read it, and no other page", async () => {
  const { url, seen } = await originWith({ '/me': [200, { 'access-control-allow-origin': '*' }, 'Ann'] });
  const daemon = await startDaemon();
  await through(daemon, `${url}/me`, { method: 'PUT', headers: { origin: 'https://app.example' } });
  await overridden(daemon, { body: 'Bo' });
  const preflight = { 'access-control-request-method': 'PUT' };
  const allowed = async (origin, method, more?) =>
    (await through(daemon, `${url}/me`, { method, headers: { origin, ...more } })).headers[
      'access-control-allow-origin'
    ];
  for (const page of ['https://app.example', 'http://localhost:5173'])
    expect([await allowed(page, 'OPTIONS', preflight), await allowed(page, 'PUT')]).toEqual([page, page]);
  expect(seen).toHaveLength(1);
  expect(await allowed('https://other.example', 'PUT')).toBeUndefined();
  expect(await latest(daemon)).toMatchObject({ attention: 1 });
  expect([await allowed('https://other.example', 'OPTIONS', preflight), seen.length]).toEqual(['*', 2]);
  await overridden(daemon, { status: 403 });
  const refused = await through(daemon, `${url}/me`, {
    method: 'OPTIONS',
    headers: { origin: 'https://other.example', ...preflight },
  });
  expect([refused.statusCode, seen.length]).toEqual([403, 2]);
});

test('its files hold no secret, and it still gives the real ones after a restart and an edit on disk', async () => {
  const [session, token, key] = ['s3ss10nVa1ue0001', 'b3ar3rT0kenVa1ue0002', 'k3yInUr1Va1ue0003'];
  const { url } = await originWith({ '/me': [200, { ...JSON_TYPE, 'set-cookie': `sid=${session}` }, '{}'] });
  const first = await startDaemon();
  await through(first, `${url}/me?api_key=${key}`, { headers: { authorization: `Bearer ${token}` } });
  const body = `{"name":"Ann","echo":"${token}","password":"too short"}`;
  const made = await overridden(first, { body });
  await call(first, 'PATCH', routeOf(made), { status: 201 });
  const widened = await call(first, 'PATCH', routeOf(made), { filter: `url:api_key=${key}` });
  expect((await widened.json()).error).toMatch(/filter holds a secret/);
  const stored = textIn(path.join(first.home, 'overrides'));
  expect([session, token, key, 'Ann'].filter((each) => stored.includes(each))).toEqual(['Ann']);
  expect(fs.statSync(path.join(first.home, 'override-secrets')).mode & 0o077).toBe(0);
  first.child.kill();
  await first.exited;

  const daemon = await startDaemon({ home: first.home });
  expect(daemon.output).toMatch(/Overrides +1 on, in /);
  const ask = () => through(daemon, `${url}/me?api_key=${key}`);
  expect(await ask()).toMatchObject({ body: Buffer.from(body), headers: { 'set-cookie': [`sid=${session}`] } });
  expect(await text(daemon, `${url}/me?api_key=another`)).toBe('{}');
  const bodyFile = entryFile(daemon, made).replace('.entry.json', '.json');
  fs.writeFileSync(bodyFile, fs.readFileSync(bodyFile, 'utf8').replace('Ann', 'Bo'));
  expect(String((await ask()).body)).toBe(body.replace('Ann', 'Bo'));

  fs.rmSync(path.join(daemon.home, 'override-secrets'), { recursive: true });
  const teammate = await startDaemon({ home: daemon.home });
  expect(await text(teammate, `${url}/me?api_key=another`)).toMatch(/"Bo","echo":"__masked__/);
  expect(await latest(teammate)).toMatchObject({ attention: 1 });
});

test('a request meets the files as they were just saved, and a broken one never lets the origin answer', async () => {
  const { url, seen } = await originWith();
  const daemon = await startDaemon();
  const made = await (await call(daemon, 'POST', 'overrides', { method: 'post', url: `${url}/pay`, body: '1' })).json();
  const file = entryFile(daemon, made);
  const good = fs.readFileSync(file, 'utf8');
  const pay = (through_ = daemon) => through(through_, `${url}/pay`, { method: 'POST' });
  await json(daemon, 'overrides');

  fs.writeFileSync(file, `\ufeff${good.replace('200', '402').replaceAll('\n', '\r\n')}`);
  expect((await pay()).statusCode).toBe(402);
  fs.writeFileSync(file, good.replace('200', '200,'));
  expect((await pay()).statusCode).toBe(402);
  await daemon.until(/POST_pay.*json:\d+:\d+ is not valid JSON.*last good version/);
  const later = await startDaemon({ home: daemon.home });
  expect(later.output).toMatch(/Overrides +1 broken/);
  const [doctor, run] = await Promise.all([
    mumpsimus(['doctor', '--home', later.home, '--port', 0, '--logger-port', 0]),
    mumpsimus(['run', '--home', later.home, '--port', later.port, '--', 'echo', 'ran']),
  ]);
  expect(doctor.stdout).toMatch(/problem .*POST_pay/);
  expect(run).toMatchObject({ code: 1, stdout: '', stderr: expect.stringMatching(/not started.*\n.*POST_pay/) });
  // It may have had a filter.
  expect((await through(later, `${url}/other`)).statusCode).toBe(500);
  const refusal = await pay(later);
  expect([refusal.statusCode, String(refusal.body), seen]).toEqual([500, expect.stringMatching(/POST_pay/), []]);

  fs.writeFileSync(file, good);
  expect(String((await pay(later)).body)).toBe('1');
  fs.rmSync(file);
  expect(String((await pay(later)).body)).toBe('done');
  fs.writeFileSync(path.join(daemon.home, 'overrides/pay.entry.json'), good);
  await later.until(/Move .*pay\.entry\.json into a folder named after its host/);
});

test('it answers for a host that only it has decrypted, and where a recording has no answer', async () => {
  const har = tempFile('empty.har', '{"log":{"entries":[]}}');
  const daemon = await startDaemon({ args: ['--decrypt', 'sites', '--replay', har, '--replay-miss', 'fail'] });
  const url = `https://api.localhost:${await closedPort()}/a`;
  await call(daemon, 'POST', 'overrides', { url, body: 'mocked' });
  expect((await curl(daemon, url)).text).toBe('mocked');

  const missing = url.replace('https', 'http');
  expect((await through(daemon, missing)).statusCode).toBe(502);
  await overridden(daemon, { body: '[]' });
  expect(await through(daemon, missing)).toMatchObject({ statusCode: 200, headers: JSON_TYPE });
});

test('an override that was made under --reverse redirects within the site, on whichever port the proxy is', async () => {
  const port = await httpOrigin((req, res) => {
    const place = req.headers['x-location'] ?? `http://${req.headers.host}/app/next?from=http://elsewhere.localhost/`;
    res
      .writeHead(302, {
        location: place,
        'content-location': `http://${req.headers.host}/app`,
        refresh: `0; url=${place}`,
      })
      .end();
  });
  const daemon = await startDaemon({ args: ['--reverse', `http://localhost:${port}/app`] });
  const ask = (host) => through(daemon, `http://${host}/login`, { path: '/login' });
  expect((await ask(`localhost:${daemon.port}`)).headers.location).toContain(`:${daemon.port}/next`);
  const made = await overridden(daemon, { status: 307 });
  expect(fs.readFileSync(entryFile(daemon, made), 'utf8')).not.toContain(`localhost:${daemon.port}`);
  const next = '/next?from=http://elsewhere.localhost/';
  expect(await ask(`127.0.0.1:${daemon.port}`)).toMatchObject({
    statusCode: 307,
    headers: { location: next, 'content-location': '/', refresh: `0; url=${next}` },
  });

  // Another site needs the whole address to send the user back.
  const login = `http://login.localhost/?return_url=http://localhost:${daemon.port}/back`;
  await through(daemon, `http://localhost:${daemon.port}/`, { path: '/away', headers: { 'x-location': login } });
  expect(fs.readFileSync(entryFile(daemon, await overridden(daemon, {})), 'utf8')).toContain(login);
});
