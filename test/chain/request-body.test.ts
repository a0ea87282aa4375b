import zlib from 'node:zlib';
import bodyParser from 'body-parser';
import express from 'express';
import { replace } from 'mumpsimus';
import { expect, test } from 'vitest';
import { setUp, through } from '../body/exchange.ts';

const posting = (body, headers = {}) => ({
  method: 'POST',
  body,
  headers: { 'content-type': 'application/json', ...headers },
});
const reading = (seen, how) => async (req, _res, next) => {
  seen.push(await req[how]());
  next();
};

test('any number of middleware read the body, decoded, and the origin gets its bytes', async () => {
  const seen = [];
  const body = zlib.gzipSync('{"a":"é"}');
  const spoiling = async (req, _res, next) => {
    (await req.bytes()).fill(0);
    next();
  };
  const chain = [spoiling, reading(seen, 'json'), reading(seen, 'text'), reading(seen, 'bytes')];
  const { sent } = await through(chain, undefined, posting(body, { 'content-encoding': 'gzip' }));
  expect(seen).toEqual([{ a: 'é' }, '{"a":"é"}', Buffer.from('{"a":"é"}')]);
  expect(sent.body).toEqual(body);
});

test.each([
  ['before', (reader, parser) => [reader, parser]],
  ['after', (reader, parser) => [parser, reader]],
  ['inside an Express app, beside', (reader, parser) => express().use(reader, parser)],
])('it is read %s body-parser', async (_, order) => {
  const seen = [];
  const parsed = (req, _res, next) => {
    seen.push(req.body);
    next();
  };
  const { sent } = await through(
    [order(reading(seen, 'json'), bodyParser.json()), parsed].flat(),
    undefined,
    posting('{"a":1}'),
  );
  expect([seen, String(sent.body)]).toEqual([[{ a: 1 }, { a: 1 }], '{"a":1}']);
});

test("a response's rule reads the request that has already gone", async () => {
  const rule = replace(async (text, req) => `${text} for ${(await req.json()).user}`);
  expect((await through(rule, undefined, posting('{"user":"ann"}'))).text).toBe('origin for ann');
});

test("text comes in the request's charset, and no body is empty", async () => {
  const seen = [];
  const { ask } = await setUp([reading(seen, 'text')]);
  await ask('/', posting(Buffer.from([0xe9]), { 'content-type': 'text/plain; charset=latin1' }));
  await ask('/');
  await through(reading(seen, 'json'));
  expect(seen).toEqual(['é', '', undefined]);
});

test.each([
  ['{', {}, /is not JSON.*req\.text\(\)/],
  ['x'.repeat(2000), {}, /over 1000 B.*--max-rule-body/],
  ['x'.repeat(2000), { 'transfer-encoding': 'chunked' }, /--max-rule-body/],
  [zlib.gzipSync('x'.repeat(2000)), { 'content-encoding': 'gzip' }, /--max-rule-body/],
  ['plain', { 'content-encoding': 'gzip' }, /cannot be read/],
])(
  'a body that cannot be read rejects with the cause, and still reaches the origin (%#)',
  async (body, headers, cause) => {
    const errors = [];
    const careful = async (req, _res, next) => {
      await req.json().catch((error) => errors.push(error.message));
      next();
    };
    const { sent } = await (await setUp(careful, undefined, { maxRuleBody: 1000 })).ask('/', posting(body, headers));
    expect(errors).toEqual([expect.stringMatching(cause)]);
    expect(sent.body).toEqual(Buffer.from(body));
  },
);
