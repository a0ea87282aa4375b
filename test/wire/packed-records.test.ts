import { once } from 'node:events';
import { defineHelper, replace, requestHeaders } from 'mumpsimus';
import { expect, test } from 'vitest';
import { curl, get, send } from '../support/clients.ts';
import { httpOrigin } from '../support/origins.ts';
import { startProxy } from '../support/proxy.ts';

const textOf = ({ body }) => Buffer.concat(body.chunks).toString();

/** The objects that the exchanges wrote to. A record that was packed comes back as another. */
function keepLiveRecords(proxy) {
  const live = [];
  const keep = (_req, _res, next, { record }) => {
    live.push(record);
    next();
  };
  proxy.use(defineHelper('keep', keep));
  return live;
}

test('a record that nobody saw while it was open equals one that was watched', async () => {
  let watched;
  const proxy = await startProxy([requestHeaders({ 'x-a': 'é' }), replace('cat', 'tiger'), replace('dog', 'wolf')]);
  const live = keepLiveRecords(proxy);
  proxy.use((_req, _res, next) => {
    watched ??= proxy.traffic.list()[0];
    next();
  });
  const port = await httpOrigin((_req, res) => {
    res.sendDate = false;
    res.writeHead(200, { 'Content-Type': 'text/plain' }).addTrailers({ 'X-Sum': '1' });
    res.end('a cat');
  });
  for (let i = 0; i < 2; i++) await curl(proxy, `http://localhost:${port}/`, '-d', 'sent');
  const packed = proxy.traffic.list()[1];
  const { id, startedAt, timings, client } = packed;
  expect(watched).toBe(live[0]);
  expect(packed).not.toBe(live[1]);
  expect(packed).toEqual({ ...watched, id, startedAt, timings, client });
  expect([textOf(packed.originResponse), textOf(packed.response)]).toEqual(['a cat', 'a tiger']);
  expect(packed.sentRequest.body).toBe(packed.request.body);
  expect(proxy.traffic.get(id)).toBe(packed);
});

test('a record keeps its own body, also one that is held after it has left the store', async () => {
  const proxy = await startProxy((req, res) => res.end(`${req.url};`.repeat(20_000)), { maxExchanges: 5 });
  const client = send(proxy, '');
  const held = [];
  for (let i = 100; i < 300; i++) {
    client.text = '';
    await client.send(get(1, `/${i}`)).until(/\r\n\r\n.{100000}/);
    if (i === 110) held.push(...proxy.traffic.list());
  }
  const records = [...held, ...proxy.traffic.list()];
  expect(records).toHaveLength(10);
  // Packed neighbours lie in one slab.
  expect(held[0].response.body.chunks[0].buffer).toBe(held[1].response.body.chunks[0].buffer);
  for (const { request, response } of records)
    expect(textOf(response) === `${request.url.slice(-4)};`.repeat(20_000)).toBe(true);
});

test('an upload that goes on after its response has ended is still recorded', async () => {
  const proxy = await startProxy();
  let uploaded;
  const port = await httpOrigin((req, res) => {
    uploaded = once(req.resume(), 'end');
    res.end('thanks');
  });
  const client = send(proxy, `${get(port, '/', 'Content-Length: 6\r\n', 'POST')}abc`);
  await client.until(/thanks/);
  client.send('def');
  await uploaded;
  expect(textOf(proxy.traffic.list()[0].request)).toBe('abcdef');
});
