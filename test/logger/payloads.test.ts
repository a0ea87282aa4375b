import fs from 'node:fs';
import path from 'node:path';
import { expect, test } from 'vitest';
import { startDaemon } from '../support/daemon.ts';
import { graphqlShop, grpcShop, SHOP_PROTO } from './real-servers.ts';
import {
  copied,
  inspect,
  json,
  nth,
  originWith,
  panel,
  paths,
  row,
  settled,
  through,
  useBrowser,
  useDaemon,
} from './support.ts';

const open = useBrowser();
const sharedDaemon = useDaemon();
const typed = (type, body, headers = {}) => [200, { 'content-type': type, ...headers }, body];
const shown = (page) => expect.poll(() => panel(page).textContent());
const leaves = (page) => expect.poll(() => page.locator('.leaf').allTextContents());
const lines = (page) => expect.poll(async () => (await page.locator('.line').allTextContents()).join(''));
const post = (daemon, url, body) =>
  through(daemon, url, { method: 'POST', headers: { 'content-type': 'application/json' }, body: JSON.stringify(body) });

async function openRow(page, id, tab) {
  await page.locator(row(id)).click();
  await page.getByRole('tab', { name: tab }).click();
}

test('a gRPC call without TLS is sent again over HTTP/2', async () => {
  const daemon = await sharedDaemon();
  await (await grpcShop(daemon)).get('7');
  await settled(daemon, 1);
  await daemon.api(`exchanges/${nth(1)}/resend`, { method: 'POST' });
  await settled(daemon, 2);
  const [first, again] = await Promise.all([1, 2].map((id) => json(daemon, `exchanges/${nth(id)}`)));
  expect(again.response).toMatchObject({ status: 200, body: first.response.body, trailers: first.response.trailers });
});

test('a gRPC call that is copied as a site file answers, with its status', async () => {
  const daemon = await sharedDaemon();
  const shop = await grpcShop(daemon);
  const order = await shop.get('7');
  const page = await open(daemon);
  await inspect(page, '/shop.v1.Orders/Get', 'Response');
  daemon.write('localhost.ts', await copied(page, 'Copy as a site file'));
  await expect.poll(() => shop.get('8')).toEqual(order);
});

test('calls of a real gRPC server show their fields, then their names, and a failed status', async () => {
  const daemon = await startDaemon();
  const shop = await grpcShop(daemon, { 'grpc.default_compression_algorithm': 2 });
  await shop.watch('9007199254740993');
  await shop.get('404');
  const page = await open(daemon);
  await inspect(page, '/shop.v1.Orders/Watch', 'Response');
  await leaves(page).toEqual(expect.arrayContaining(['1: 9007199254740993', '2: 1', '2: 2', '1: "Teapot"']));
  await shown(page).toMatch(/put the \.proto files.*message 1.*message 2/);
  expect(await panel(page).getByRole('tab', { selected: true }).textContent()).toBe('gRPC');

  fs.mkdirSync(path.join(daemon.home, 'protos'));
  fs.writeFileSync(
    path.join(daemon.home, 'protos/shop.proto'),
    `\ufeff${SHOP_PROTO.replaceAll('\n', '\r\n')}`,
    'utf16le',
  );
  fs.writeFileSync(path.join(daemon.home, 'broken.proto'), 'syntax = "proto3";\nmessage {');
  await page.getByRole('tab', { name: 'Request' }).click();
  await leaves(page).toEqual(['id: 9007199254740993']);
  await shown(page).toMatch(/broken\.proto was not read: .*line 2.*gzip/);
  await page.getByRole('tab', { name: 'Response' }).click();
  const named = [
    'state: SHIPPED 2',
    'price: 24.5',
    'Lisbon: -3',
    '1: 300',
    'paid_at: 2023-11-14T22:13:20.000Z Timestamp',
  ];
  await page.setViewportSize({ width: 1400, height: 1200 });
  await leaves(page).toEqual(expect.arrayContaining(named));

  expect(await page.getByRole('img', { name: /^gRPC/ }).allTextContents()).toEqual(['gRPC NOT_FOUND']);
  await inspect(page, '/shop.v1.Orders/Get', 'Response');
  await shown(page).toContain('NOT_FOUND grpc-status 5no order nº 404');

  await page.locator('#exchange-1').click({ button: 'right' });
  await page.getByRole('menuitem', { name: 'Compare with' }).click();
  await expect
    .poll(() => page.locator('.added').allTextContents())
    .toContainEqual(expect.stringContaining('"id": 404'));

  await page.locator('#filter').fill('header:grpc-status:0');
  await expect.poll(() => paths(page)).toEqual(['/shop.v1.Orders/Watch']);
});

test('the tree shows the spaces in a key', async () => {
  const routes = { '/spaces': typed('application/json', '{" a  b":1}') };
  const [daemon, origin] = await Promise.all([sharedDaemon(), originWith(routes)]);
  await through(daemon, `${origin.url}/spaces`);
  const page = await open(daemon);
  await inspect(page, '/spaces', 'Response');
  expect(await page.locator('.leaf').innerText()).toBe(' a  b: 1');
});

test('gRPC-web has its trailers in the body, and what is not protobuf falls back to hex', async () => {
  const frame = (flags, bytes) =>
    Buffer.concat([Buffer.from([flags, 0, 0, 0, bytes.length]), bytes]).toString('base64');
  const body =
    frame(0, Buffer.from('0807', 'hex')) + frame(128, Buffer.from('grpc-status: 7\r\ngrpc-message: not%20yours\r\n'));
  const routes = {
    '/web': typed('application/grpc-web-text+proto', body),
    '/wrong': typed('application/x-protobuf', Buffer.from([0, 255, 254])),
  };
  const [daemon, origin] = await Promise.all([sharedDaemon(), originWith(routes)]);
  fs.writeFileSync(path.join(daemon.home, 'shop.proto'), SHOP_PROTO);
  for (const each of Object.keys(routes)) await through(daemon, origin.url + each);
  const page = await open(daemon);
  await inspect(page, '/web', 'Response');
  await leaves(page).toEqual(['1: 7', 'grpc-status: "7"', 'grpc-message: "not%20yours"']);
  await shown(page).toMatch(/PERMISSION_DENIED.*not yours/);
  await page.getByLabel('Message type').selectOption('shop.v1.Order');
  await leaves(page).toContain('id: 7');
  await inspect(page, '/wrong', 'Response');
  await shown(page).toMatch(/does not read as protobuf.*00 ff fe/);
});

test('operations of a real GraphQL server are named, formatted and marked, and a copy answers just one', async () => {
  const [daemon, url] = await Promise.all([sharedDaemon(), graphqlShop()]);
  const getUser = { query: 'query GetUser($id:ID){user(id:$id){name}}', variables: { id: '42' } };
  const anonymous = { query: '{user(id:"7"){id}}' };
  await post(daemon, url, getUser);
  await post(daemon, url, [getUser, { query: 'query GetCart{cart}' }]);
  await post(daemon, url, anonymous);
  await through(daemon, `${url}?query=query+Cut{user{`);
  const page = await open(daemon);
  await expect
    .poll(() => page.locator('td .operation').allTextContents())
    .toEqual(['GetUser', 'GetUser, GetCart', 'anonymous', 'Cut']);
  expect(await page.locator(`${row(1)} .icon-error`).count()).toBe(0);
  await page.locator(row(2)).getByRole('img', { name: '1 GraphQL error' }).waitFor();

  await openRow(page, 1, 'Request');
  await lines(page).toBe('query GetUser($id: ID) {\n  user(id: $id) {\n    name\n  }\n}');
  await leaves(page).toEqual(['id: "42"']);
  const sites = { 'localhost.ts': (await copied(page, 'Copy as a site file')).replace('"Ada"', '"Copied"') };
  await openRow(page, 2, 'Request');
  await page.getByRole('tab', { name: 'GetCart' }).click();
  await lines(page).toBe('query GetCart {\n  cart\n}');
  await page.getByRole('tab', { name: 'Response' }).click();
  await shown(page).toContain('The cart has expired at cart');
  await openRow(page, 4, 'Request');
  await shown(page).toMatch(/shown as it was sent\. Syntax Error.*query Cut\{user\{/);
  await openRow(page, 3, 'Request');
  await lines(page).toContain('"7"');
  sites['default.ts'] = (await copied(page, 'Copy as a site file')).replace('"id": "7"', '"id": "Copied"');

  const stub = await startDaemon({ sites });
  const answers = [];
  for (const query of [getUser.query, anonymous.query, 'query GetUsers{user{name}}', '{user(id:"8"){id}}']) {
    answers.push(JSON.parse((await post(stub, url, { query })).body).data.user);
  }
  expect(answers).toEqual([{ name: 'Copied' }, { id: 'Copied' }, { name: 'Ada' }, { id: '8' }]);
});

test('a streamed answer is joined, and its rows show what differs', async () => {
  const words = ['Warm', ' the', ' pot', '.'];
  const events = words.map(
    (content) => `data: ${JSON.stringify({ id: 'c1', choices: [{ index: 0, delta: { content } }] })}\n\n`,
  );
  const routes = {
    '/chat': typed('text/event-stream', `${events.join('')}data: [DONE]\n\n`),
    '/log': typed('application/x-ndjson', [1, 2, 3].map((order) => `{"service":"shop","order":${order}}\n`).join('')),
  };
  const [daemon, origin] = await Promise.all([sharedDaemon(), originWith(routes)]);
  for (const each of Object.keys(routes)) await through(daemon, origin.url + each);
  const page = await open(daemon);
  const rows = () => expect.poll(() => page.locator('.message .data').allTextContents());
  await inspect(page, '/chat', 'Response');
  await lines(page).toBe('Warm the pot.');
  await page.getByRole('tab', { name: 'Messages' }).click();
  await rows().toEqual([...words.map((word) => `content: "${word}"`), '[DONE]']);
  await page.getByRole('tab', { name: 'Joined text' }).click();
  await lines(page).toBe('Warm the pot.');

  await inspect(page, '/log', 'Response');
  await rows().toEqual(['order: 1', 'order: 2', 'order: 3']);
  await page.getByRole('region', { name: 'Rows' }).focus();
  for (const order of [1, 2]) {
    await page.keyboard.press('ArrowDown');
    await leaves(page).toEqual(['service: "shop"', `order: ${order}`]);
  }
});

test('a JWT is decoded in a header, a cookie, a query, JSON and a page', async () => {
  const part = (value) => Buffer.from(JSON.stringify(value)).toString('base64url');
  const token = (sub) => `${part({ alg: 'HS256' })}.${part({ sub, exp: 1_000_000_000 })}.c2ln`;
  const routes = {
    '/json': typed('application/json', JSON.stringify({ token: token('in JSON') }), {
      'set-cookie': `s=${token('in a cookie')}`,
    }),
    '/page': typed('text/html', `<script>start("${token('in a page é')}")</script>`),
  };
  const [daemon, origin] = await Promise.all([sharedDaemon(), originWith(routes)]);
  await through(daemon, `${origin.url}/json`, { headers: { authorization: `Bearer ${token('in a header')}` } });
  await through(daemon, `${origin.url}/page?t=${token('in a query')}`);
  const page = await open(daemon);
  const places = [
    [1, 'Headers', 'a header'],
    [1, 'Cookies', 'a cookie'],
    [1, 'Response', 'JSON'],
    [2, 'Request', 'a query'],
  ];
  for (const [id, tab, place] of places) {
    await openRow(page, id, tab);
    await page
      .getByRole('button', { name: /^JWT expired \d+ years ago/ })
      .last()
      .click();
    await shown(page).toMatch(new RegExp(`subin ${place}exp1000000000 2001-09-0.*algHS256`));
  }
  await page.getByRole('tab', { name: 'Response' }).click();
  await page.getByRole('tab', { name: 'JWT' }).click();
  await shown(page).toContain('subin a page é');
});

test('audio and video are played', async () => {
  const daemon = await sharedDaemon();
  const page = await open(daemon);
  const webm = await page.evaluate(async () => {
    const canvas = Object.assign(document.createElement('canvas'), { width: 64, height: 48 });
    const recorder = new MediaRecorder(canvas.captureStream(), { mimeType: 'video/webm' });
    const painting = setInterval(() => canvas.getContext('2d').fillRect(0, 0, 9, 9), 20);
    const pieces = [];
    await new Promise((resolve) => {
      recorder.ondataavailable = ({ data }) => pieces.push(data) && new Blob(pieces).size > 300 && resolve();
      recorder.start(50);
    });
    clearInterval(painting);
    recorder.stop();
    return [...new Uint8Array(await new Blob(pieces).arrayBuffer())];
  });
  // Two seconds of silence: 8,000 samples a second, of one byte each.
  const head = '52494646a43e000057415645666d74201000000001000100401f0000401f00000100080064617461803e0000';
  const origin = await originWith({
    '/sound': typed('audio/wav', Buffer.concat([Buffer.from(head, 'hex'), Buffer.alloc(16_000, 128)])),
    '/film': typed('video/webm', Buffer.from(webm)),
    '/broken': typed('video/mp4', Buffer.from([0, 1, 2])),
  });
  for (const each of ['/sound', '/film', '/broken']) await through(daemon, origin.url + each);
  await expect.poll(() => paths(page)).toHaveLength(3);
  for (const [each, caption] of [
    ['/sound', '2.00 s'],
    ['/film', '64 × 48'],
    ['/broken', 'cannot play it'],
  ]) {
    await inspect(page, each, 'Response');
    await shown(page).toContain(caption);
  }
});
