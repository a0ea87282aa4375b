import zlib from 'node:zlib';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { KnownSecrets } from '../../src/har/known-secrets.ts';
import { decodedBody } from '../../src/traffic/search.ts';
import { bodyOf, exchange, harText, roundTrip } from '../traffic/records.ts';

const FORM = ['Content-Type', 'application/x-www-form-urlencoded'];
const JSON_TYPE = ['Content-Type', 'application/json'];
const sending = (...requestHeaders) => ({ requestHeaders });
const masked = (record) => roundTrip([exchange(record)], 'mask')[0];

test.each([
  sending('Authorization', 'Bearer hunter'),
  sending('proxy-authorization', 'hunter'),
  sending('Cookie', 'a=1; id=hunter; hunter'),
  sending('X-API-Key', 'hunter'),
  sending('X-CSRFToken', 'hunter'),
  sending('Private-Token', 'hunter'),
  sending('Referer', 'https://a.test/?access_token=hunter'),
  { headers: ['Set-Cookie', 'id="hunter"; Path=/'] },
  { headers: ['Location', 'https://a.test/#id_token=hunter&state=1'] },
  { url: 'https://me:hunter@a.test/' },
  { url: 'https://a.test/?a=1&apiKey=hunter' },
  { url: 'https://a.test/cart;jsessionid=hunter' },
  { url: 'https://a.test/?next=/in?token=hunter' },
  { url: 'https://a.test/callback?code=hunter-and-a-long-tail' },
  { requestHeaders: FORM, requestBody: 'user%5Bname%5D=me&user%5Bpassword%5D=hunter' },
  { requestHeaders: FORM, requestBody: '{"newPassword": "a \\" hunter"}' },
  {
    requestHeaders: ['Content-Type', 'multipart/form-data; boundary=b'],
    requestBody: '--b\r\nContent-Disposition: form-data; name="password"\r\n\r\nhunter\r\n--b--\r\n',
  },
  { headers: [...JSON_TYPE, 'Content-Encoding', 'br'], body: zlib.brotliCompressSync('{"refresh_token":"hunter') },
  {
    kind: 'websocket',
    messages: [{ from: 'client', type: 'text', at: 0, size: 1, data: '42["in",{"token":"hunter"}]' }],
  },
])('a secret is masked unless it is asked for (%#)', (record) => {
  expect(harText([exchange(record)], 'keep')).toContain('hunter');
  expect(harText([exchange(record)], 'mask')).not.toContain('hunter');
});

test('a secret is masked wherever else it turns up, also in an earlier exchange', () => {
  const secret = 'k3y/with+signs=';
  const binary = Buffer.from(`\0\xff${secret}\0`, 'latin1');
  const login = exchange({
    url: `https://a.test/${secret}?back=${encodeURIComponent(secret)}`,
    headers: ['X-Echo', secret],
    body: `<meta content="${secret}"> ${secret.replace('/', '\\/')} pa55word`,
    requestBody: binary,
    messages: [{ from: 'origin', type: 'event', at: 0, size: 1, data: secret, original: secret, id: secret }],
    changes: [{ site: 'a.ts', side: 'request', part: 'line', summary: `sent to /${secret}` }],
    notes: [{ site: 'a.ts', text: secret }],
    error: { code: 'X', message: secret, remedy: secret },
  });
  login.originResponse = { ...login.response, body: bodyOf(`${secret}!`), trailers: ['x', secret] };
  const later = exchange(sending('Authorization', `Basic ${btoa('me:pa55word')}`));
  later.sentRequest = { ...later.request, headers: ['Authorization', `Bearer ${secret}`] };
  const before = structuredClone([login, later]);

  expect(harText([login, later], 'mask')).not.toMatch(/k3y|pa55word|bWU6/);
  const [{ request }] = roundTrip([login, later], 'mask');
  expect(decodedBody(request).bytes.toString('latin1')).toBe(`\0\xff${'*'.repeat(secret.length)}\0`);
  expect(structuredClone([login, later])).toEqual(before);
});

test('names, schemes and attributes stay, and so does all that is no secret', () => {
  const text = '{"theme":"default","nextPageToken":"abc123","max_tokens":1700000000,"site":"shop42.test","é":"\\""}';
  const plain = ['WWW-Authenticate', 'Basic realm="a"', 'Access-Control-Allow-Credentials', 'true', 'X-Author', 'me'];
  const cookie = 'theme=default; seen=1700000000; at=shop42.test';
  const { request, response } = masked({
    url: 'https://shop42.test/?key=name&token=abc&page=2',
    requestHeaders: ['Host', 'shop42.test', 'Authorization', 'Bearer undefined', 'Cookie', cookie],
    headers: [...plain, 'Set-Cookie', 'id=1; Secure'],
    body: text,
  });
  expect(request.url).toBe('https://shop42.test/?key=name&token=__masked__&page=2');
  expect(request.headers.filter((_, i) => i % 2)).toEqual([
    ...['shop42.test', 'Bearer __masked__', 'theme=__masked__; seen=__masked__; at=__masked__'],
  ]);
  expect([response.headers, decodedBody(response).text]).toEqual([
    [...plain, 'Set-Cookie', 'id=__masked__; Secure'],
    text,
  ]);
});

test('a body that cannot be searched for secrets is left out', () => {
  const { body } = masked({ headers: ['Content-Encoding', 'compress'], body: 'who knows' }).response;
  expect(body).toMatchObject({ chunks: [], size: 9, truncated: true });
});

test('every known secret is found, however they overlap, and nothing else is touched', () => {
  const word = (minLength, maxLength) =>
    fc.string({ unit: fc.constantFrom('a', 'b', '\u4e2d'), minLength, maxLength, size: 'max' });
  const property = fc.property(
    fc.array(word(6, 8), { minLength: 1, maxLength: 40, size: 'max' }),
    word(0, 200),
    (secrets, text) => {
      const known = new KnownSecrets();
      const wanted = [...text];
      for (const secret of secrets) {
        known.add(secret);
        for (let at = 0; at < text.length; at++)
          if (text.startsWith(secret, at)) wanted.fill('*', at, at + secret.length);
      }
      expect(known.mask(text, true)).toBe(wanted.join(''));
    },
  );
  fc.assert(property, { seed: 22, numRuns: 300 });
});

test('a text made to resemble a secret at every place is masked without being compared at every place', () => {
  const known = new KnownSecrets();
  known.add(`${'a'.repeat(2000)}1${'a'.repeat(2000)}`);
  expect(known.mask('a'.repeat(100_000))).toMatch(/^a{1,4000}__masked__$/);
});
