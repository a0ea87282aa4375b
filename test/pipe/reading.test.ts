import { PassThrough } from 'node:stream';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { readPieces } from '../../src/pipe/reader.ts';
import { UserError } from '../../src/text/errors.ts';
import { ok } from '../support/origins.ts';
import { chunk, chunked, chunkedHead, GET, post } from './kit.ts';

async function* split(text, sizes) {
  for (let at = 0, turn = 0; at < text.length; turn++) {
    const size = sizes[turn % sizes.length];
    yield Buffer.from(text.slice(at, at + size), 'latin1');
    at += size;
  }
}

/** The bytes that the reader passes, the body of each message, and its error. */
async function read(text, sizes = [text.length]) {
  const seen = { raw: '', bodies: [], error: undefined };
  try {
    for await (const piece of readPieces(split(text, sizes), 4096)) {
      seen.raw += piece.raw?.toString('latin1') ?? '';
      if (piece.kind === 'head') seen.bodies.push('');
      if (piece.kind === 'body') seen.bodies[seen.bodies.length - 1] += piece.data.toString('latin1');
    }
  } catch (error) {
    seen.error = error;
  }
  return seen;
}

const headOnly = (length) => `HTTP/1.1 200 OK\r\nContent-Length: ${length}\r\n\r\n`;
const CONNECT = 'CONNECT shop.localhost:443 HTTP/1.1\r\n\r\n';
const UPGRADE = 'GET / HTTP/1.1\r\nUpgrade: websocket\r\n\r\n';
const TLS = '\x16\x03\x01\x00\x02hi';

test.each([
  [
    'statuses without a body',
    `HTTP/1.1 103 Hints\r\n\r\n${headOnly(9).replace('200', '304')}${ok('a')}`,
    ['', '', 'a'],
  ],
  ['a last answer to HEAD', headOnly(9), ['']],
  ['HEAD, then GET', headOnly(4) + ok('body'), ['', 'body']],
  ['HEAD for a huge file', headOnly(5e9) + ok('a'), ['', 'a']],
  ['HEAD for a chunked page', chunkedHead() + ok('a'), ['', 'a']],
  ['HEAD that is in the input', `HEAD / HTTP/1.1\r\n\r\n${headOnly(GET.length)}${GET}`, ['', '', '']],
  ['a body that is itself a response', ok(ok('in')) + ok(ok('last')), [ok('in'), ok('last')]],
  ['a body that is itself a request', post(GET) + ok(GET), [GET, GET]],
  ['a body that begins as a status line does', ok('HTTP/') + ok('H'), ['HTTP/', 'H']],
  ['message/http to the end', `HTTP/1.0 200 OK\r\nContent-Type: message/http\r\n\r\n${ok()}`, [ok()]],
  ['LF alone', 'POST / HTTP/1.1\nTransfer-Encoding: chunked\n\n1\na\n0\n\n\nHTTP/1.1 200 OK\n\nb\n', ['a', 'b\n']],
  ['a BOM', `\xef\xbb\xbf${post('a')}`, ['a']],
  ['a long URL', post('a').replace('/a', `/${'a'.repeat(2000)}`), ['a']],
  ['curl -iL over HTTP/2', 'HTTP/2 301 \r\ncontent-length: 20\r\n\r\nHTTP/2 200 \r\n\r\npage', ['', 'page']],
  ['curl -i through a proxy', 'HTTP/1.1 200 Connection established\r\n\r\nHTTP/2 200 \r\n\r\npage', ['', 'page']],
  ['curl -i of a chunked page', `${chunkedHead()}<html>\r\n`, ['<html>\r\n']],
  ['curl -i of a chunked number', `${chunkedHead()}42\n`, ['42\n']],
  ['curl -i over h2c', 'HTTP/1.1 101 OK\r\nUpgrade: h2c\r\n\r\nHTTP/2 200 \r\n\r\npage', ['', 'page']],
  ['frames after an upgrade request', `${UPGRADE}\x81\x02hi${GET}`, ['']],
  ['a refused upgrade', UPGRADE + post('a'), ['', 'a']],
  ['anything after a 101', `HTTP/1.1 101 OK\r\nUpgrade: echo\r\n\r\n${ok()}`, ['']],
  ['a tunnel, outward', CONNECT + TLS, ['']],
  ['a tunnel, back', `HTTP/1.1 200 OK\r\n\r\n${TLS}`, ['']],
  ['a tunnel, both ways', `${CONNECT}HTTP/1.1 200 OK\r\n\r\nSSH-2.0-x\r\n`, ['', '']],
  ['a refused CONNECT', CONNECT + ok('log in').replace('200', '407') + CONNECT, ['', 'log in', '']],
])('%s', async (_, text, bodies) => {
  for (const size of [text.length, 1]) expect(await read(text, [size])).toEqual({ raw: text, bodies });
});

test.each([
  ['the response after a HEAD', headOnly(5000) + ok('a')],
  ['a short body that could begin a status line', ok('H')],
  ["a tunnel's bytes that could begin a request", `${CONNECT}PING`],
])('an open input does not hold back %s', async (_, text) => {
  const source = new PassThrough();
  source.write(text);
  let raw = '';
  for await (const piece of readPieces(source, 4096)) {
    raw += piece.raw ?? '';
    if (raw.length >= text.length) break;
  }
  expect(raw).toBe(text);
});

describe('for any split of the input', () => {
  const RUNS = { seed: 8411, numRuns: 400 };
  const bytes = fc.uint8Array({ maxLength: 60 }).map((array) => Buffer.from(array).toString('latin1'));
  const content = fc.oneof(bytes, fc.constantFrom('\r\n\r\n', '0\r\n\r\n', GET, 'HTTP'));
  const sizes = fc.array(fc.integer({ min: 1, max: 90 }), { minLength: 1, maxLength: 6 });
  const fields = fc.constantFrom('', 'A: b\r\n', 'a:\xe9\n', 'A: b\r\n c\r\nA: d\r\n');
  const message = fc.tuple(fc.nat(5), fc.array(content, { maxLength: 3 }), fields).map(([form, someParts, extra]) => {
    const parts = someParts.filter(Boolean);
    const body = parts.join('');
    const extended = parts.map((part) => chunk(part).replace('\r', ';x=1\r')).join('');
    return [
      { text: GET, body: '' },
      { text: `HTTP/1.1 100 Continue\r\n${extra}\r\n`, body: '' },
      { text: post(body, extra), body },
      { text: ok(body, extra), body },
      { text: chunked(parts, extra), body },
      { text: `${chunkedHead()}${extended}0\r\n${extra}\r\n`, body },
    ][form];
  });
  const messages = fc.array(message, { maxLength: 6 });
  const joined = (list, gap = '') => list.map(({ text }) => text).join(gap);

  test('messages pass unchanged, and each has its own body', () =>
    fc.assert(
      fc.asyncProperty(messages, fc.constantFrom('', '\r\n', '\n', ' \t\n'), sizes, async (list, gap, cuts) => {
        const raw = joined(list, gap);
        expect(await read(raw, cuts)).toEqual({ raw, bodies: list.map(({ body }) => body) });
      }),
      RUNS,
    ));

  test('a cut message is reported, and no byte of it is lost', () =>
    fc.assert(
      fc.asyncProperty(message, fc.nat(), sizes, async ({ text }, place, cuts) => {
        const cut = GET + text.slice(0, 5 + (place % (text.length - 5)));
        const { raw, error } = await read(cut, cuts);
        expect([raw, error?.message]).toEqual([cut, expect.stringMatching(/^The input is cut/)]);
      }),
      RUNS,
    ));

  test('damaged input passes whole, or up to an error for the user', () => {
    const junk = fc.oneof(bytes, fc.constantFrom('\n', ' ', '9', '\0', CONNECT, UPGRADE, 'x'.repeat(5000)));
    const damage = fc.array(fc.tuple(fc.nat(), fc.nat(8), junk), { minLength: 1, maxLength: 3 });
    return fc.assert(
      fc.asyncProperty(messages, damage, sizes, async (list, edits, cuts) => {
        const text = edits.reduce((whole, [place, removed, added]) => {
          const at = place % (whole.length + 1);
          return whole.slice(0, at) + added + whole.slice(at + removed);
        }, joined(list));
        const { raw, error } = await read(text, cuts);
        if (error) expect(error).toBeInstanceOf(UserError);
        expect(raw).toBe(error ? text.slice(0, raw.length) : text);
      }),
      { ...RUNS, numRuns: 1500 },
    );
  });
});
