import { once } from 'node:events';
import { Readable } from 'node:stream';
import { buffer } from 'node:stream/consumers';
import zlib from 'node:zlib';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import {
  BodyTooLarge,
  codingsOf,
  createDecoder,
  decodeBody,
  decodeBodySync,
  unknownCoding,
} from '../../src/http/codings/codings.ts';
import { encodeBody } from '../../src/http/codings/encoding.ts';
import { bytes, CODINGS, cut, zstd, zstdBlock, zstdBomb, zstdHeader } from './samples.ts';

const MIB = 2 ** 20;
const TEXT = Buffer.from('é cat ☃ '.repeat(50));
const LINES = Buffer.from(Array.from({ length: 30_000 }, (_, i) => `line ${i % 7} of the cat\n`).join(''));
/** LINES through `zstd -19`: several compressed blocks, and a checksum. */
const LINES_ZSTD = Buffer.from(
  'KLUv/QRodAEAwGxpbmUgMCBvZiB0aGUgY2F0CjEyMzQ1NgggkGPrf/+BHHA3s1nON7NMoQQbBlQAAAABAP3/4/+5BgJEAAAAAQD9/zkAAkQAAAABAP3/OQACPQAAAAEAXZ0HQNgA3cU=',
  'base64',
);

const streamed = (data, codings, size) => buffer(Readable.from(cut(data, [size])).pipe(createDecoder(codings)));

describe.each([
  ['whole', (data, codings) => decodeBody(data, codings, 8 * MIB)],
  ['at once', async (data, codings) => decodeBodySync(data, codings, 8 * MIB)],
  ['byte by byte', (data, codings) => streamed(data, codings, data.length > 5000 ? 999 : 1)],
  ['in one chunk', (data, codings) => streamed(data, codings, data.length)],
])('decoded %s', (_, decode) => {
  const same = async (data, codings, wanted) => expect((await decode(data, codings)).equals(wanted)).toBe(true);

  test.each(Object.entries(CODINGS))('%s gives the body', async (_, [header, encode]) => {
    await same(encode(TEXT), codingsOf(header), TEXT);
    await same(encode(bytes()), codingsOf(header), bytes());
    await same(bytes(), codingsOf(header), bytes());
  });

  test.each(Object.entries(CODINGS).slice(1))(
    '%s may have junk after it, but may not be cut',
    async (_, [header, encode]) => {
      const body = encode(TEXT);
      for (const junk of ['\n', '\0\0\0\0', '<!-- took 3 ms -->'])
        await same(bytes(body, junk), codingsOf(header), TEXT);
      await expect(decode(body.subarray(0, body.length >> 1), codingsOf(header))).rejects.toThrow(/end of file/);
    },
  );

  test('a body past the size for inline work is the same', async () => {
    const large = bytes(LINES, LINES, LINES);
    await same(zlib.gzipSync(large), ['gzip'], large);
    await same(zlib.deflateSync(large, { level: 0 }), ['deflate'], large);
    await same(zstd(large), ['zstd'], large);
  });

  test('gzip has members, optional header fields and an optional trailer', async () => {
    const member = zlib.gzipSync(TEXT);
    await same(bytes(member, zlib.gzipSync(''), member, 'junk'), ['gzip'], bytes(TEXT, TEXT));
    const named = bytes(
      [0x1f, 0x8b, 8, 30, 0, 0, 0, 0, 0, 3],
      [2, 0, 0, 0],
      'a.txt\0note\0',
      [0, 0],
      member.subarray(10),
    );
    await same(named, ['gzip'], TEXT);
    await same(member.subarray(0, -8), ['gzip'], TEXT);
    await same(zlib.deflateSync(TEXT).subarray(0, -4), ['deflate'], TEXT);
  });

  test('gzip and deflate may carry each other’s label', async () => {
    await same(zlib.gzipSync(TEXT), ['deflate'], TEXT);
    await same(zlib.deflateSync(TEXT), ['gzip'], TEXT);
  });

  test('zstd has compressed blocks, several frames and skippable ones', async () => {
    await same(LINES_ZSTD, ['zstd'], LINES);
    const skippable = bytes([0x53, 0x2a, 0x4d, 0x18, 3, 0, 0, 0], 'abc');
    await same(bytes(skippable, LINES_ZSTD, skippable, zstd(TEXT)), ['zstd'], bytes(LINES, TEXT));
  });

  test('a zstd header is not believed: a huge window costs nothing, and a wrong size is damage', async () => {
    await same(zstd(TEXT, 41), ['zstd'], TEXT);
    const claimsGigabytes = bytes([0x28, 0xb5, 0x2f, 0xfd, 0xa0, 0, 0, 0, 0x7f], zstdBlock('cat', true));
    await expect(decode(claimsGigabytes, ['zstd'])).rejects.toThrow(/size that its zstd header states/);
  });

  test('damage is an error', async () => {
    for (const coding of ['gzip', 'deflate', 'br', 'zstd'])
      await expect(decode(bytes('\xff plain text'), [coding])).rejects.toThrow();
    const wrongSum = zlib.gzipSync(TEXT);
    wrongSum[wrongSum.length - 6] ^= 1;
    await expect(decode(wrongSum, ['gzip'])).rejects.toThrow(/checksum/);
    await expect(decode(TEXT, Array(9).fill('gzip'))).rejects.toThrow(/more than 8/);
    await expect(decode(TEXT, ['compress'])).rejects.toThrow(/compress, is unknown/);
  });
});

test('names are normalised, and unknown ones found', () => {
  expect(codingsOf(' X-GZIP,, identity, None ,Br')).toEqual(['gzip', 'br']);
  expect([unknownCoding(['gzip', 'constructor']), unknownCoding(['zstd'])]).toEqual(['constructor', undefined]);
});

test.each(['gzip', 'br', 'zstd'])('the limit on %s is exact', async (name) => {
  const body = CODINGS[name][1](TEXT);
  expect(await decodeBody(body, [name], TEXT.length)).toEqual(TEXT);
  await expect(decodeBody(body, [name], TEXT.length - 1)).rejects.toThrow(BodyTooLarge);
});

test('a bomb of 10 GB stops at the limit', async () => {
  const member = zlib.gzipSync(Buffer.alloc(10 * MIB));
  for (const [bomb, codings] of [
    [zlib.gzipSync(Buffer.alloc(member.length * 1000, member)), ['gzip', 'gzip']],
    [zstdBomb(1e10), ['zstd']],
  ]) {
    await expect(decodeBody(bomb, codings, 16 * MIB)).rejects.toThrow(BodyTooLarge);
    expect(() => decodeBodySync(bomb, codings, 16 * MIB)).toThrow(BodyTooLarge);
  }
  await expect(decodeBody(zstdBomb(1e10, 31), ['zstd'], 64 * MIB)).rejects.toThrow(/window larger/);
});

test('a cut body gives its beginning when that is asked for', () => {
  for (const name of ['gzip', 'deflate', 'bare deflate', 'zstd']) {
    const [header, encode] = CODINGS[name];
    const body = encode(LINES);
    const start = decodeBodySync(body.subarray(0, body.length >> 1), [header], MIB, { partial: true });
    expect(start.length).toBeGreaterThan(1000);
    expect(start.equals(LINES.subarray(0, start.length))).toBe(true);
  }
});

test('a stream hands on each flushed piece without waiting for more', async () => {
  for (const [coding, first] of [
    ['gzip', zlib.gzipSync('a', { finishFlush: zlib.constants.Z_SYNC_FLUSH })],
    ['deflate', zlib.deflateRawSync('a', { finishFlush: zlib.constants.Z_SYNC_FLUSH })],
    ['br', zlib.brotliCompressSync('a', { finishFlush: zlib.constants.BROTLI_OPERATION_FLUSH })],
    ['zstd', bytes(zstdHeader(), zstdBlock('a'))],
  ]) {
    const decoder = createDecoder([coding]).on('error', () => {});
    decoder.write(first);
    expect(String((await once(decoder, 'data'))[0])).toBe('a');
    decoder.destroy();
  }
});

test('a stream decodes a bomb no further than it is read', async () => {
  const decoder = createDecoder(['zstd']).on('error', () => {});
  decoder.end(zstdBomb(1e10));
  await once(decoder, 'readable');
  for (let turn = 0; turn < 200; turn++) await new Promise(setImmediate);
  expect(decoder.readableLength).toBeLessThan(MIB);
  decoder.destroy();
});

test('what is encoded decodes by the codings that are returned', async () => {
  const encoded = await encodeBody(TEXT, ['deflate', 'zstd', 'br', 'gzip']);
  expect(encoded.codings.filter((name) => name !== 'zstd')).toEqual(['deflate', 'br', 'gzip']);
  expect(await decodeBody(encoded.bytes, encoded.codings, MIB)).toEqual(TEXT);
});

test('whole and streamed decoding agree on a body with any one byte damaged', async () => {
  const outcome = (decoding) => decoding.then((body) => body.toString('hex')).catch(() => 'refused');
  const property = fc.asyncProperty(
    fc.constantFrom(...Object.values(CODINGS)),
    fc.nat(),
    fc.nat(255),
    async ([header, encode], at, byte) => {
      const body = Buffer.from(encode(TEXT));
      body[at % body.length] = byte;
      const codings = codingsOf(header);
      expect(await outcome(streamed(body, codings, 7))).toBe(await outcome(decodeBody(body, codings, MIB)));
    },
  );
  await fc.assert(property, { seed: 4, numRuns: 300 });
});

test('a zstd block that forges gigabytes of copies is refused', async () => {
  // No literals, then 50,000 matches of the greatest length, all from one-symbol tables.
  const block = bytes([0, 255, 0x50, 0x44, 0x54, 0, 2, 52], Buffer.alloc(112_501, 0xff));
  const header = Buffer.alloc(3);
  header.writeUIntLE(block.length * 8 + 5, 0, 3);
  await expect(decodeBody(bytes(zstdHeader(), header, block), ['zstd'], MIB)).rejects.toThrow(
    /too long|corrupt|small/i,
  );
});
