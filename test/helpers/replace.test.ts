import { once } from 'node:events';
import { PassThrough } from 'node:stream';
import zlib from 'node:zlib';
import { replace, replaceBytes, replaceRequest, transform } from 'mumpsimus';
import { describe, expect, test } from 'vitest';
import { open, serving, setUp, through } from '../body/exchange.ts';
import { bytes } from '../body/samples.ts';

const CATS = serving('text/plain', 'cat Cat c.t cat');

describe('replace', () => {
  test.each([
    ['every match of a string', ['cat', 'dog'], 'dog Cat c.t dog'],
    ['a string that is no pattern', ['c.t', ''], 'cat Cat  cat'],
    ['with a literal $ beside a string', ['c.t', "$$5 $& $' $1"], "cat Cat $$5 $& $' $1 cat"],
    ['with groups beside a RegExp', [/(c)at/gi, '$1ow'], 'cow Cow c.t cow'],
    ['only the first match without the g flag', [/cat/, 'dog'], 'dog Cat c.t cat'],
    ['with a function of the match', [/c(a)t/g, (_, vowel) => vowel], 'a Cat c.t a'],
    [
      'with an async function of the exchange',
      [async (text, req, res) => `${text.length} ${req.path} ${res.statusCode}`],
      '15 / 200',
    ],
    ['everything with nothing', [() => ''], ''],
  ])('replaces %s', async (_, args, wanted) => {
    expect((await through(replace(...args), CATS)).text).toBe(wanted);
  });

  test('a RegExp carries no state from one response to the next', async () => {
    const sticky = /cat/y;
    sticky.lastIndex = 2;
    const { ask } = await setUp(replace(sticky, 'dog'), CATS);
    expect([(await ask()).text, (await ask()).text, sticky.lastIndex]).toEqual([
      'dog Cat c.t cat',
      'dog Cat c.t cat',
      2,
    ]);
  });

  test.each([
    [[() => false], /returned no text/],
    [[() => undefined], /returned no text/],
    [[/dog/, ''], /no match for \/dog\//],
    [['cat', 'cat'], /already its replacement/],
  ])('leaves the body and says why: %s', async (args, note) => {
    expect(await through(replace(...args), CATS)).toMatchObject({
      text: 'cat Cat c.t cat',
      notes: expect.stringMatching(note),
    });
  });

  test('a result that is not text is an error that says what to return', async () => {
    const { status, text } = await through(
      replace((body) => body.split(' ')),
      CATS,
    );
    expect([status, text]).toEqual([500, expect.stringMatching(/type Array\. Return the new text/)]);
  });

  test('a body without a type is text unless it looks binary', async () => {
    expect((await through(replace('cat', 'dog'), serving('', 'cat'))).text).toBe('dog');
    expect((await through(replace('cat', 'dog'), serving('', '\0cat'))).text).toBe('\0cat');
  });
});

describe('the filter of a body helper', () => {
  test.each([
    ['path:/a', 'path:/b'],
    ['status:2xx type:plain', 'status:404'],
    ['header:content-length', 'header:x-absent'],
    ['body:c.t', 'body:mouse'],
    ['size:>10', 'size:>1kb'],
    [(_, res) => res.headers['content-type'] === 'text/plain', (req) => req.method === 'PUT'],
  ])('%s matches and %s does not', async (yes, no) => {
    const { ask } = await setUp([replace('cat', 'no', no), replace('cat', 'yes', yes)], CATS);
    expect(await ask('/a')).toMatchObject({
      text: 'yes Cat c.t yes',
      notes: expect.stringMatching(/^no match.* filter/),
    });
  });

  test('a request that it turns down keeps its validators', async () => {
    const { sent } = await through(replace('a', 'b', 'path:/other type:html'), CATS, {
      headers: { 'if-none-match': '"1"' },
    });
    expect(sent.headers['if-none-match']).toBe('"1"');
  });

  test('a response that it turns down streams', async () => {
    const { proxy, base } = await setUp(replace('a', 'b', 'type:html body:a'), (_, res) =>
      res.setHeader('content-type', 'text/plain').write('a'),
    );
    const res = await open(proxy, `${base}/`);
    expect(String((await once(res, 'data'))[0])).toBe('a');
    res.destroy();
  });

  test('an async function is an error, and not a yes', async () => {
    expect(
      await through(
        replace('a', 'b', async () => false),
        CATS,
      ),
    ).toMatchObject({ status: 500, text: expect.stringContaining('cannot be async') });
  });
});

test('replaceBytes takes a Uint8Array, or a change in place that leaves the record of the origin alone', async () => {
  const image = serving('image/png', bytes([1, 2, 3]));
  expect(
    (
      await through(
        replaceBytes(() => Uint8Array.of(7, 8, 9).subarray(1)),
        image,
      )
    ).body,
  ).toEqual(bytes([8, 9]));
  const { body, record } = await through(
    replaceBytes((data) => void data.reverse()),
    image,
  );
  expect([body, Buffer.concat(record.originResponse.body.chunks)]).toEqual([bytes([3, 2, 1]), bytes([1, 2, 3])]);
});

describe('replaceRequest', () => {
  const post = (body, headers) => ({ method: 'POST', body, headers: { 'content-type': 'text/plain', ...headers } });

  test('sends the new text in the old charset, with its length, and is credited', async () => {
    const request = post(bytes('\xe9 cat'), {
      'content-type': 'text/plain; charset=latin1',
      'transfer-encoding': 'chunked',
    });
    const { sent, record } = await through(replaceRequest('cat', 'tigré'), undefined, request);
    expect(sent).toMatchObject({ body: bytes('\xe9 tigr\xe9'), headers: { 'content-length': '7' } });
    expect(record.changes).toMatchObject([{ helper: 'replaceRequest', side: 'request', part: 'body' }]);
  });

  test('reads a compressed body, and describes what it sends', async () => {
    const { sent } = await through(
      replaceRequest((text) => `${text}s`),
      undefined,
      post(zlib.gzipSync('cat'), { 'content-encoding': 'gzip' }),
    );
    expect(String(sent.headers['content-encoding'] ? zlib.gunzipSync(sent.body) : sent.body)).toBe('cats');
  });

  test('leaves what is binary, too large or filtered out, and says why', async () => {
    const { ask } = await setUp(replaceRequest('cat', 'dog', '-path:/skip'), undefined, { maxRuleBody: 1000 });
    for (const [path, body, headers, note] of [
      ['/', 'cat', { 'content-type': 'image/png' }, 'wrong type'],
      ['/', 'cat'.repeat(1000), { 'transfer-encoding': 'chunked' }, 'too large'],
      ['/skip', 'cat', {}, 'filter'],
    ]) {
      const { sent, notes } = await ask(path, post(body, headers));
      expect([String(sent.body), notes]).toEqual([body, expect.stringContaining(note)]);
    }
  });

  test('gives a request without a body none', async () => {
    expect((await through(replaceRequest(() => 'new'))).sent.body).toHaveLength(0);
  });
});

describe('transform', () => {
  test('gets each piece of an endless compressed body as it comes, also as a web stream', async () => {
    const shout = () =>
      new TransformStream({ transform: (chunk, out) => out.enqueue(Buffer.from(chunk).toString().toUpperCase()) });
    const { proxy, base } = await setUp(transform(shout), (_, res) => {
      res.writeHead(200, { 'Content-Type': 'text/event-stream', 'Content-Encoding': 'gzip' });
      res.write(zlib.gzipSync('data: one\n\n', { finishFlush: zlib.constants.Z_SYNC_FLUSH }));
    });
    const res = await open(proxy, `${base}/`);
    expect(String((await once(res, 'data'))[0])).toBe('DATA: ONE\n\n');
    res.destroy();
  });

  test('has no limit', async () => {
    const { ask } = await setUp(
      transform(() => new PassThrough()),
      serving('image/png', zlib.gzipSync(Buffer.alloc(3e6)), { 'Content-Encoding': 'gzip' }),
      { maxRuleBody: 100_000 },
    );
    expect((await ask()).body).toHaveLength(3e6);
  });

  test('refuses what is no stream, and one stream for two responses', async () => {
    expect((await through(transform(() => 'text'))).text).toContain('Return a Transform stream');
    const shared = new PassThrough();
    const { ask } = await setUp(transform(() => shared));
    expect([(await ask()).text, (await ask()).text]).toEqual(['origin', expect.stringContaining('Make a new one')]);
  });
});
