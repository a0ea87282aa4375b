import { gzipSync } from 'node:zlib';
import { expect, test } from 'vitest';
import { startDaemon } from '../support/daemon.ts';
import { harOf, json, nth, originWith, settled, through, useDaemon } from './support.ts';

const sharedDaemon = useDaemon();
const bytesAt = async (daemon, route) => Buffer.from(await (await daemon.api(route)).arrayBuffer());
const post = (daemon, route, body?) => daemon.api(route, { method: 'POST', body });

test('exchanges are listed without bodies, filtered, opened and cleared', async () => {
  const [daemon, origin] = await Promise.all([
    sharedDaemon(),
    originWith({ '/lost': [404, { 'content-type': 'text/html' }, 'a needle'] }),
  ]);
  await through(daemon, `${origin.url}/found`);
  await through(daemon, `${origin.url}/lost`);
  const [, lost] = await settled(daemon, 2);
  expect(lost).toMatchObject({ method: 'GET', url: `${origin.url}/lost`, status: 404, type: 'text/html', size: 8 });
  expect(await json(daemon, 'exchanges?filter=body:needle')).toEqual({ exchanges: [lost], total: 1 });

  const detail = await json(daemon, `exchanges/${lost.id}`);
  expect(detail.response.body).toEqual({ size: 8, truncated: false });
  expect(detail.response.headers.slice(0, 2)).toEqual(['content-type', 'text/html']);

  expect((await daemon.api('exchanges', { method: 'DELETE' })).status).toBe(204);
  expect((await daemon.api(`exchanges/${lost.id}`)).status).toBe(404);
});

test('a body comes raw, decompressed or as UTF-8, and never with a type that a browser would run', async () => {
  const page = Buffer.from('<script>caf\xe9</script>', 'latin1');
  const headers = { 'content-type': 'text/html; charset=windows-1252', 'content-encoding': 'gzip' };
  const [daemon, origin] = await Promise.all([
    sharedDaemon(),
    originWith({ '/': [200, headers, gzipSync(page)], '/damaged': [200, headers, 'no gzip'] }),
  ]);
  await through(daemon, `${origin.url}/`);
  await through(daemon, `${origin.url}/damaged`);
  await settled(daemon, 2);

  expect(await bytesAt(daemon, `exchanges/${nth(1)}/bodies/response`)).toEqual(page);
  expect(await bytesAt(daemon, `exchanges/${nth(1)}/bodies/response?form=raw`)).toEqual(gzipSync(page));
  const text = await daemon.api(`exchanges/${nth(1)}/bodies/response?form=text`);
  expect(await text.text()).toBe('<script>café</script>');
  expect(Object.fromEntries(text.headers)).toMatchObject({
    'content-type': 'application/octet-stream',
    'content-disposition': 'attachment',
    'x-content-type-options': 'nosniff',
    'content-security-policy': "default-src 'none'; sandbox",
  });
  const damaged = await daemon.api(`exchanges/${nth(2)}/bodies/response`);
  expect(decodeURIComponent(damaged.headers.get('mumpsimus-problem'))).toMatch(/gzip/);
  expect(await damaged.text()).toBe('no gzip');
});

test('is:error finds the failures that gRPC and GraphQL report in a 200', async () => {
  const errors = [200, { 'content-type': 'application/json' }, '{"errors":[{}]}'];
  const grpc = (status) => [200, { 'content-type': 'application/grpc-web', 'grpc-status': status }, ''];
  const routes = { '/graphql': errors, '/rest': errors, '/bad': grpc('5'), '/good': grpc('0') };
  const [daemon, origin] = await Promise.all([sharedDaemon(), originWith(routes)]);
  for (const path of ['/graphql?query={a}', '/rest', '/bad', '/good']) await through(daemon, origin.url + path);
  await settled(daemon, 4);
  expect((await json(daemon, 'exchanges?filter=is:error')).exchanges.map(({ id }) => id)).toEqual([nth(1), nth(3)]);
});

test.each(['application/grpc-web+proto', 'application/grpc-web-text'])(
  'is:error reads compressed trailers in %s',
  async (type) => {
    const answer = (status) => {
      const trailers = gzipSync(`grpc-status: ${status}\r\n`);
      const body = Buffer.concat([Buffer.from([0, 0, 0, 0, 0, 0x81, 0, 0, 0, trailers.length]), trailers]);
      return [
        200,
        { 'content-type': type, 'grpc-encoding': 'gzip' },
        type.endsWith('text') ? body.toString('base64') : body,
      ];
    };
    const [daemon, origin] = await Promise.all([sharedDaemon(), originWith({ '/good': answer(0), '/bad': answer(5) })]);
    for (const path of ['/good', '/bad']) await through(daemon, origin.url + path);
    await settled(daemon, 2);
    expect((await json(daemon, 'exchanges?filter=is:error')).exchanges.map(({ id }) => id)).toEqual([nth(2)]);
  },
);

test('a bad call is told what is wrong with it', async () => {
  const [daemon, origin] = await Promise.all([startDaemon({ args: ['--max-recorded-body', 1024] }), originWith()]);
  await through(daemon, `${origin.url}/`);
  await through(daemon, `${origin.url}/`, { method: 'POST', body: 'x'.repeat(2000) });
  await settled(daemon, 2);
  const cases = [
    [daemon.api('exchanges?filter=stauts:404'), 400, /Did you mean status/],
    [daemon.api('har?filter=('), 400, /column 1/],
    [daemon.api('har?secrets=all'), 400, /mask, keep/],
    [daemon.api('exchanges/9'), 404, /no exchange 9/],
    [daemon.api('exchanges/1/bodies/constructor'), 400, /request, sentRequest/],
    [daemon.api('exchanges/1/bodies/originResponse'), 404, /has no originResponse/],
    [daemon.api('exchanges/1/messages?from=-1'), 400, /whole number/],
    [daemon.api('stream'), 426, /WebSocket/],
    [post(daemon, 'status'), 405, /Use GET/],
    [post(daemon, 'exchanges/1/resend', '{"headers":["odd"]}'), 400, /headers: Expected name, value/],
    [post(daemon, 'exchanges/1/resend', '{"url":"file:///x"}'), 400, /not an http or https URL/],
    [post(daemon, 'exchanges/1/resend', '{"method":"connect"}'), 400, /not a method that can be sent/],
    [post(daemon, 'exchanges/1/resend', '{"headers":["a","b\\r\\nc: d"]}'), 400, /holds a line break/],
    [post(daemon, 'exchanges/2/resend'), 409, /--max-recorded-body/],
    [post(daemon, 'har?name=a.har', '{"log":{"entries":[{"request":{"url":5}}]}}'), 400, /a\.har.*log\.entries\[0\]/],
    [post(daemon, 'har'), 400, /empty/],
    [post(daemon, 'exchanges', '{"method":"GET"}'), 400, /with url/],
  ];
  for (const [answer, status, message] of cases) {
    const response = await answer;
    expect([response.status, (await response.json()).error]).toEqual([status, expect.stringMatching(message)]);
  }
  expect(origin.seen).toHaveLength(2);
});

test('a request is sent again as the client sent it, and an edited body goes uncompressed', async () => {
  const sites = { 'localhost.ts': 'export default (req, res, next) => { req.url += "!"; next(); }' };
  const [daemon, origin] = await Promise.all([sharedDaemon({ sites }), originWith()]);
  await through(daemon, `${origin.url}/a`, {
    method: 'PUT',
    headers: { 'Content-Encoding': 'gzip' },
    body: gzipSync('one'),
  });
  await settled(daemon, 1);
  expect(await (await post(daemon, `exchanges/${nth(1)}/resend`)).json()).toEqual({ id: nth(2) });
  await settled(daemon, 2);
  await post(daemon, `exchanges/${nth(1)}/resend`, JSON.stringify({ body: 'twö' }));
  await settled(daemon, 3);

  const [, again, edited] = origin.seen;
  expect(again).toMatchObject({ method: 'PUT', url: '/a!', body: gzipSync('one') });
  expect(again.headers).toContain('Content-Encoding');
  expect(String(edited.body)).toBe('twö');
  expect(edited.headers).not.toContain('Content-Encoding');
});

test('an import says how much of it the store had room for', async () => {
  const daemon = await startDaemon({ args: ['--max-exchanges', 2] });
  const har = harOf(['a', 'b', 'c'].map((name) => ({ url: `http://shop.localhost/${name}`, text: name })));
  expect(await (await post(daemon, 'har', har)).json()).toEqual({ imported: 3, kept: 2 });
  expect(String(await bytesAt(daemon, 'exchanges/3/bodies/response'))).toBe('c');
});

test('a regular expression that runs away is stopped, and the daemon goes on', async () => {
  const daemon = await sharedDaemon();
  await post(daemon, 'har', harOf([{ url: 'http://shop.localhost/', text: `${'a'.repeat(60)}!` }]));
  const stopped = await daemon.api(`exchanges?filter=${encodeURIComponent('body:~"(a+)+$"')}`);
  expect([stopped.status, (await stopped.json()).error]).toEqual([400, expect.stringMatching(/was stopped/)]);
  expect((await json(daemon, 'exchanges?filter=body:aaa')).exchanges).toHaveLength(1);
});

test('an export of one row masks a secret that only another row names, and counts it', async () => {
  const secret = 'k7Qw93hZx01pLm55';
  const script = [200, { 'content-type': 'text/javascript' }, `go({ apiKey: "${secret}" })`];
  const [daemon, origin] = await Promise.all([sharedDaemon(), originWith({ '/app.js': script })]);
  for (const path of [`/feed/${secret}`, '/app.js']) await through(daemon, origin.url + path);
  await settled(daemon, 2);
  const chosen = post(daemon, 'exchanges/export', JSON.stringify({ ids: [nth(1)] }));
  for (const answer of [daemon.api('har?filter=path:/feed'), chosen]) {
    const { entries, _mumpsimus } = (await (await answer).json()).log;
    expect(entries.map(({ request }) => request.url)).toEqual([`${origin.url}/feed/__masked__`]);
    expect(_mumpsimus.secretsMasked).toBe(1);
  }
});

test('a resend drops the digests of a body that was edited, unless they were edited too', async () => {
  const [daemon, origin] = await Promise.all([sharedDaemon(), originWith()]);
  await through(daemon, `${origin.url}/`, {
    method: 'PUT',
    headers: { 'Content-MD5': 'old', Digest: 'old' },
    body: 'one',
  });
  const headers = ['Content-MD5', 'old', 'Digest', 'new'];
  const edits = [{}, { body: 'one' }, { bodyBase64: '/wA=' }, { body: 'two', headers }];
  for (const [at, edit] of edits.entries()) {
    await post(daemon, `exchanges/${nth(1)}/resend`, JSON.stringify(edit));
    await settled(daemon, at + 2);
  }
  const digests = origin.seen.map((request) => request.headers.filter((text) => /^(?:old|new)$/.test(text)).join());
  expect(digests).toEqual(['old,old', 'old,old', 'old,old', '', 'new']);
  expect([...origin.seen[3].body]).toEqual([255, 0]);
});
