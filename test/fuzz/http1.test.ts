import fc from 'fast-check';
import { expect, test } from 'vitest';
import { BodyReader, requestFraming, responseFraming } from '../../src/http/http1/framing.ts';
import { formatFields, HeadCollector, parseRequestHead, parseResponseHead } from '../../src/http/http1/head.ts';
import { MalformedMessage } from '../../src/http/message.ts';
import { formatRequest } from '../../src/upstream/http1/request.ts';
import { fuzzing } from './runs.ts';

const LIMIT = 1 << 24;
const ROUTE = { ssl: false, host: 'shop.localhost', port: 80 };
const bytes = (maxLength) => fc.uint8Array({ maxLength }).map((each) => Buffer.from(each).toString('latin1'));
const WORDS = [
  ...['\r\n', '\r\n', '\r\n', '\n', '\r', ' ', '\t', ':', ': ', ',', ';', '\0', '0', '5', 'fffffffffffffff', '-1'],
  ...['Content-Length: ', 'Transfer-Encoding: ', 'chunked', 'X: y\r\n', 'HTTP/1.1', 'hello'],
];
const noise = fc.array(fc.oneof({ weight: 9, arbitrary: fc.constantFrom(...WORDS) }, bytes(4)), { maxLength: 30 });
const after = (...starts) =>
  fc.tuple(fc.constantFrom(...starts), noise).map(([start, words]) => start + words.join(''));
const cuts = fc.array(fc.integer({ min: 1, max: 12 }), { minLength: 1 });

function* pieces(text, sizes) {
  const all = Buffer.from(text, 'latin1');
  for (let at = 0, i = 0; at < all.length; at += sizes[i++ % sizes.length])
    yield all.subarray(at, at + sizes[i % sizes.length]);
}

/** Only a MalformedMessage may be thrown. */
function outcome(read) {
  try {
    return read();
  } catch (error) {
    if (error instanceof MalformedMessage) return 'malformed';
    throw error;
  }
}

function readHead(text, sizes, parse) {
  const collector = new HeadCollector(LIMIT);
  let read = 0;
  for (const piece of pieces(text, sizes)) {
    const head = collector.add(piece);
    read += piece.length;
    if (head !== undefined) return { ...parse(head), used: read - collector.rest.length };
  }
}

function readChunks(text, sizes) {
  const reader = new BodyReader('chunked', LIMIT);
  let body = '';
  let used = 0;
  for (const piece of pieces(text, sizes)) used += reader.read(piece, (data) => (body += data.toString('latin1')));
  return { body, used, done: reader.done, trailers: reader.trailers };
}

const request = (text) => {
  const head = parseRequestHead(text);
  return { head, framing: requestFraming(head) };
};
const response = (text) => {
  const head = parseResponseHead(text);
  return { head, framing: responseFraming(head, 'GET') };
};

test.each([
  ['request', request, after('', 'GET / HTTP/1.1\r\n', 'POST / HTTP/1.0\nA:')],
  ['response', response, after('', 'HTTP/1.1 200 OK\r\n', 'ICY 200', '\nHTTP/1.0 404\nA:')],
])('a %s head reads the same however it is cut, and no field can end a line', (_side, parse, texts) => {
  const property = fc.property(texts, cuts, (start, sizes) => {
    const text = `${start}\r\n\r\nrest`;
    const whole = outcome(() => readHead(text, [LIMIT], parse));
    expect(outcome(() => readHead(text, sizes, parse))).toEqual(whole);
    if (whole?.head) expect([whole.head.statusText, ...whole.head.headers].join('')).not.toMatch(/[\0\r\n]/);
  });
  fc.assert(property, fuzzing(500));
});

test('a request is either refused by the writer, or read back as it was given', () => {
  const part = (usual) =>
    fc.oneof({ weight: 4, arbitrary: fc.constant(usual) }, after(usual), fc.string({ unit: 'binary' }));
  const property = fc.property(part('GET'), part('/a'), part('Name'), part('value'), (method, target, name, value) => {
    fc.pre(target !== '');
    let text;
    try {
      text = formatRequest({ route: ROUTE, method, target, headers: [name, value], httpVersion: '1.1' }, 0, undefined);
    } catch (error) {
      expect(error).toBeInstanceOf(TypeError);
      return;
    }
    const headers = [name, value.replace(/^[ \t]+|[ \t]+$/g, '')];
    expect(readHead(text, [LIMIT], parseRequestHead)).toEqual({
      method,
      target,
      httpVersion: '1.1',
      headers,
      used: text.length,
    });
  });
  fc.assert(property, fuzzing(500));
});

test('chunks give their content and trailers however they are cut', () => {
  const chunk = fc.tuple(bytes(40).filter(Boolean), fc.constantFrom('', ';a=b', ' '), fc.constantFrom('\r\n', '\n'));
  const property = fc.property(
    fc.array(chunk),
    fc.constantFrom(undefined, ['X-Sum', '1']),
    cuts,
    (chunks, trailers, sizes) => {
      const framed = chunks.map(([data, extension, end]) => data.length.toString(16) + extension + end + data + end);
      const text = `${framed.join('')}0\r\n${formatFields(trailers ?? [])}\r\n`;
      const body = chunks.map(([data]) => data).join('');
      expect(readChunks(`${text}next`, sizes)).toEqual({ body, used: text.length, done: true, trailers });
    },
  );
  fc.assert(property, fuzzing(300));
});

test('damaged chunks read the same however they are cut', () => {
  const property = fc.property(after('', '5\r\nhello', '0\r\n'), cuts, (text, sizes) => {
    expect(outcome(() => readChunks(text, sizes))).toEqual(outcome(() => readChunks(text, [LIMIT])));
  });
  fc.assert(property, fuzzing(500));
});

// Work that grew with the square of the size would take minutes here.
test('long runs of any word take no more than linear time', () => {
  const starts = fc.constantFrom(
    '',
    'GET /',
    'GET / HTTP/1.1\r\nA: ',
    'HTTP/1.1 200',
    'HTTP/1.1 200 OK\r\nContent-Length: ',
    '0\r\nA: ',
  );
  const word = fc.constantFrom(...WORDS, '\r\n a', '\r\nContent-Length: 1');
  const property = fc.property(starts, word, fc.constantFrom('', 'x'), (start, repeated, end) => {
    const text = `${start}${repeated.repeat(400_000 / repeated.length)}${end}\r\n\r\n`;
    const began = process.cpuUsage();
    for (const parse of [request, response]) outcome(() => readHead(text, [64], parse));
    outcome(() => readChunks(text, [64]));
    expect(process.cpuUsage(began).user / 1000).toBeLessThan(5000);
  });
  fc.assert(property, {
    ...fuzzing(40),
    examples: [
      ['HTTP/1.1 200', '\r', 'x'],
      ['', '0', 'x'],
      ['', ' ', 'x'],
    ],
  });
});
