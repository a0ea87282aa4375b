import { expect, test } from 'vitest';
import { curl, get, send } from '../support/clients.ts';
import { h2Origin, httpOrigin } from '../support/origins.ts';
import { finished, startProxy } from '../support/proxy.ts';

const textOf = ({ body }) => Buffer.concat(body.chunks).toString();

test('a record holds both messages, the timings and the facts of both connections', async () => {
  const proxy = await startProxy();
  const port = await h2Origin((req, res) => req.pipe(res.writeHead(201, { 'x-made': 'yes' })));
  await curl(proxy, `https://localhost:${port}/a?b`, '--http1.1', '-d', 'sent');
  const record = await finished(proxy);
  expect(record).toMatchObject({
    state: 'done',
    request: { method: 'POST', url: `https://localhost:${port}/a?b`, httpVersion: '1.1' },
    response: { status: 201, httpVersion: '2.0', headers: expect.arrayContaining(['x-made', 'yes']) },
    client: { address: '127.0.0.1', tls: { protocol: 'TLSv1.3', servername: 'localhost' } },
    origin: { port, tls: { alpn: 'h2', certificate: { subject: 'CN=origin' } } },
  });
  expect([textOf(record.request), textOf(record.response)]).toEqual(['sent', 'sent']);
  const { dns, connect, tls, firstByte, end } = record.timings;
  const phases = [dns, connect, tls, firstByte, end];
  expect(phases.filter((each) => each > 0).toSorted((a, b) => a - b)).toEqual(phases);
});

test('a body past the limit is cut in the record only, and marked', async () => {
  const proxy = await startProxy([], { maxRecordedBody: 10 });
  const port = await httpOrigin((req, res) => req.pipe(res));
  expect((await curl(proxy, `http://localhost:${port}/`, '-d', '0123456789abcdef')).text).toBe('0123456789abcdef');
  const { request, response } = await finished(proxy);
  for (const part of [request, response])
    expect([textOf(part), part.body.size, part.body.truncated]).toEqual(['0123456789', 16, true]);
});

test.each([
  ['number', { maxExchanges: 3 }],
  ['size', { maxTrafficSize: 350_000 }],
])('the oldest exchanges leave when their %s passes the limit', async (_title, limits) => {
  const proxy = await startProxy([], limits);
  const port = await httpOrigin((req, res) => res.end(`${'x'.repeat(100_000)}${req.url};`));
  const client = send(proxy, '');
  for (let i = 0; i < 8; i++) await client.send(get(port, `/${i}`)).until(new RegExp(`/${i};$`));
  expect(proxy.traffic.list().map(({ request }) => request.url.at(-1))).toEqual(['5', '6', '7']);
  proxy.traffic.clear();
  expect(proxy.status().traffic).toEqual({ exchanges: 0, bytes: 0 });
  await client.send(get(port, '/9')).until(/\/9;$/);
  expect(proxy.traffic.list()).toHaveLength(1);
});
