import { once } from 'node:events';
import { PassThrough } from 'node:stream';
import { defineHelper, replace, Unchanged } from 'mumpsimus';
import { expect, test } from 'vitest';
import { WebSocket, WebSocketServer } from 'ws';
import { open, serving, setUp, through } from '../body/exchange.ts';
import { dial } from '../support/clients.ts';
import { holdClock } from '../support/clock.ts';
import { httpOrigin, serve } from '../support/origins.ts';
import { finished, startProxy } from '../support/proxy.ts';

const shout = (filter?) =>
  defineHelper(
    'shout',
    (_req, _res, next, context) => {
      context.onResponseBody({
        kind: 'text',
        apply: (text) => (/[a-z]/.test(text) ? text.toUpperCase() : new Unchanged('it is loud already')),
      });
      next();
    },
    { filter, actsOn: 'body' },
  );

test('a helper is credited by its name, and its rule says why it did nothing', async () => {
  const changed = await through(shout(), serving('text/plain', 'quiet'));
  expect(changed.text).toBe('QUIET');
  expect(changed.record.changes).toEqual([expect.objectContaining({ helper: 'shout', part: 'body' })]);
  const left = await through(shout(), serving('text/plain', 'LOUD'));
  expect(left.record.notes).toEqual([expect.objectContaining({ helper: 'shout', text: 'it is loud already' })]);
});

test.each([
  ['path:/other', 'quiet'],
  ['type:html', 'quiet'],
  ['body:loud', 'quiet'],
  ['method:GET type:plain body:qui', 'QUIET'],
])('its filter %s is asked for it', async (filter, text) => {
  const reply = await through(shout(filter), serving('text/plain', 'quiet'));
  expect(reply.text).toBe(text);
  expect(reply.notes).toBe(text === 'quiet' ? `no match for the filter "${filter}"` : '');
});

test('a helper that wraps another gets the credit, and both filters count', async () => {
  const rename = (outer, inner) =>
    defineHelper('rename', replace('cat', 'tiger', inner), { filter: outer, actsOn: 'body' });
  const origin = serving('text/plain', 'cat');
  const reply = await through(rename('status:200', 'type:plain'), origin);
  expect([reply.text, reply.record.changes[0].helper]).toEqual(['tiger', 'rename']);
  expect((await through(rename('status:404', 'type:plain'), origin)).text).toBe('cat');
  expect((await through(rename('status:200', 'type:html'), origin)).text).toBe('cat');
});

test("one wrapped helper's filter does not stand before the next one", async () => {
  const [first, second] = [replace('cat', 'tiger', 'type:html'), replace('dog', 'wolf')];
  const both = defineHelper('both', (req, res, next) => first(req, res, () => second(req, res, next)));
  expect((await through(both, serving('text/plain', 'cat dog'))).text).toBe('cat wolf');
});

test.each([
  [true, 0],
  [false, 1],
])('a long wait is reported unless it is deliberate (%s)', async (deliberate, warnings) => {
  const { promise: waiting, resolve } = withResolvers();
  const hold = defineHelper('hold', (_req, _res, next, context) => {
    if (deliberate) context.waits();
    resolve(next);
  });
  const { proxy, base } = await setUp(hold);
  const advance = holdClock();
  const response = open(proxy, `${base}/`);
  const next = await waiting;
  await advance(6000);
  next();
  expect((await response).statusCode).toBe(200);
  expect(proxy.traffic.list()[0].notes ?? []).toHaveLength(warnings);
});

function withResolvers() {
  let resolve;
  const promise = new Promise((given) => {
    resolve = given;
  });
  return { promise, resolve };
}

test("it edits a request's body, and sees the bytes on each wire", async () => {
  const seen = { request: '', response: '' };
  const spy = (side) =>
    new PassThrough().on('data', (chunk) => {
      seen[side] += chunk;
    });
  const helper = defineHelper('spy', (_req, _res, next, context) => {
    context.onRequestBody({ kind: 'text', apply: (text) => `${text}!` });
    context.onWire(() => spy('request'), 'request');
    context.onWire(() => spy('response'));
    next();
  });
  const reply = await through(helper, undefined, { method: 'POST', body: 'hi' });
  expect([String(reply.sent.body), seen]).toEqual(['hi!', { request: 'hi!', response: 'origin' }]);
});

test('it edits WebSocket messages and events alike', async () => {
  const loud = defineHelper('loud', (_req, _res, next, context) => {
    context.onMessage(({ from, data }) => (from === 'origin' ? String(data).toUpperCase() : undefined));
    next();
  });
  expect((await through(loud, serving('text/event-stream', 'data: hi\n\n'))).text).toBe('data: HI\n\n');

  const server = (await import('node:http')).createServer();
  new WebSocketServer({ server }).on('connection', (socket) => socket.send('hi'));
  const port = await serve(server);
  const proxy = await startProxy(loud, { reverse: `http://localhost:${port}` });
  const client = new WebSocket('ws://localhost/', { createConnection: () => dial(proxy) }).on('error', () => {});
  expect(String((await once(client, 'message'))[0])).toBe('HI');
});

test.each([
  [() => defineHelper(() => {}), 'takes a name and a function'],
  [() => defineHelper('a', () => {}, { filtre: 'a' }), 'but got "filtre"'],
  [() => defineHelper('a', () => {}, { actsOn: 'end' }), 'but got "end"'],
  [() => defineHelper('a', () => {}, { filter: 'status:200' }), 'a() acts before the response comes'],
])('%s is refused', (call, message) => {
  expect(call).toThrow(message);
});

test('a rule of no known kind fails its request, with an example', async () => {
  const proxy = await startProxy(defineHelper('odd', (_req, _res, _next, context) => context.onResponseBody(() => '')));
  const response = await open(proxy, `http://localhost:${await httpOrigin(() => {})}/`);
  expect(response.statusCode).toBe(500);
  expect((await finished(proxy)).error.message).toContain("as in { kind: 'text'");
});

const helper = (act, options?) =>
  defineHelper('mine', (_req, _res, next, context) => act(context, next) === 'ran' || next(), options);
const applying = (kind, result) => helper((context) => context.onResponseBody({ kind, apply: () => result }));

test('middleware that a helper runs stands behind its filter', async () => {
  const running = (filter) =>
    helper((context, next) => context.run(replace('origin', 'edited'), next) ?? 'ran', { filter, actsOn: 'response' });
  expect((await through(running('status:404'))).text).toBe('origin');
  expect((await through(running('status:200'))).text).toBe('edited');
});

test('a stream rule behind a filter on the body stays out, and says why', async () => {
  const rule = { kind: 'stream', open: () => expect.unreachable() };
  const { text, notes } = await through(helper((c) => c.onResponseBody(rule), { filter: 'body:x', actsOn: 'body' }));
  expect([text, notes]).toEqual(['origin', expect.stringContaining('a stream rule cannot wait')]);
});

test.each([
  ['bytes', 'new', 'new'],
  ['bytes', new Uint8Array([110]), 'n'],
  ['text', null, 'origin'],
  ['text', false, 'origin'],
])('a rule for %s may return %j', async (kind, result, text) => {
  expect((await through(applying(kind, result))).text).toBe(text);
});

test('a rule whose declines gives false is applied', async () => {
  const rule = { kind: 'text', declines: () => false, apply: () => 'new' };
  expect((await through(helper((context) => context.onResponseBody(rule)))).text).toBe('new');
});

test.each([
  [applying('text', { a: 1 }), 'apply() must return text or undefined, but returned a value of type Object'],
  [helper((context) => context.onResponseBody({ kind: 'stream', open: async () => {} })), 'must return a Transform'],
  [helper((context) => context.onWire(() => {}, 'responses')), 'onWire() carries one of request, response'],
  [
    helper((context) => context.onRequestBody({ kind: 'text', apply: () => '' }), {
      filter: 'status:404',
      actsOn: 'response',
    }),
    "Use actsOn: 'request'",
  ],
])('a mistake in a helper fails with its fix (%#)', async (middleware, message) => {
  expect(await through(middleware)).toMatchObject({ status: 500, text: expect.stringContaining(message) });
});
