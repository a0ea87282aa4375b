// Bodies in every coding and charset, made without the code under test.
import zlib from 'node:zlib';

/** Joins text (one byte for each character), arrays of bytes and Buffers. */
export const bytes = (...parts) => Buffer.concat(parts.map((part) => Buffer.from(part, 'latin1')));

const blockHeader = (type, size, last) => {
  const header = Buffer.alloc(3);
  header.writeUIntLE(size * 8 + type * 2 + Number(last), 0, 3);
  return header;
};
export const zstdHeader = (windowLog = 17) => bytes([0x28, 0xb5, 0x2f, 0xfd, 0, (windowLog - 10) << 3]);
export const zstdBlock = (data, last = false) => bytes(blockHeader(0, data.length, last), data);

/** A zstd frame of uncompressed blocks. */
export function zstd(data, windowLog = 17) {
  const blocks = [];
  for (let at = 0; at < data.length; at += 100_000) blocks.push(zstdBlock(data.subarray(at, at + 100_000)));
  return bytes(zstdHeader(windowLog), ...blocks, zstdBlock('', true));
}

/** Four bytes for each 128 KiB of `a`. */
export function zstdBomb(size, windowLog = 17) {
  const run = bytes(blockHeader(1, 1 << 17, false), 'a');
  return bytes(zstdHeader(windowLog), Buffer.alloc(Math.ceil(size / 2 ** 17) * 4, run), zstdBlock('', true));
}

/** By a name for tests: the Content-Encoding, and what makes such a body. */
export const CODINGS = {
  identity: ['identity', (data) => data],
  gzip: ['gzip', zlib.gzipSync],
  'x-gzip in capitals': ['X-GZip', zlib.gzipSync],
  deflate: ['deflate', zlib.deflateSync],
  'bare deflate': ['deflate', zlib.deflateRawSync],
  br: ['br', zlib.brotliCompressSync],
  zstd: ['zstd', zstd],
  stacked: ['deflate, identity,BR , gzip', (data) => zlib.gzipSync(zlib.brotliCompressSync(zlib.deflateSync(data)))],
};

/** Every charset of the Encoding standard but `replacement`. */
export const CHARSETS = [
  ...'utf-8 utf-16le utf-16be gbk gb18030 big5 euc-jp iso-2022-jp shift_jis euc-kr'.split(' '),
  ...'ibm866 koi8-r koi8-u macintosh x-mac-cyrillic x-user-defined windows-874'.split(' '),
  ...[2, 3, 4, 5, 6, 7, 8, '8-i', 10, 13, 14, 15, 16].map((part) => `iso-8859-${part}`),
  ...[0, 1, 2, 3, 4, 5, 6, 7, 8].map((page) => `windows-125${page}`),
];

/** Cuts bytes into pieces of the given sizes, taken in turn. */
export function cut(data, sizes) {
  const pieces = [];
  for (let at = 0; at < data.length; at += pieces.at(-1).length) {
    pieces.push(data.subarray(at, at + sizes[pieces.length % sizes.length]));
  }
  return pieces;
}
