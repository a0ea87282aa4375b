import { expect, test } from 'vitest';
import { decodeTextFile } from '../../src/text/saved-text.ts';

const TEXT = '{ "word": "café “€” 日本語" }\r\n';
const little = (text) => Buffer.from(text, 'utf16le');
const big = (text) => little(text).swap16();

test.each([
  ['UTF-8', Buffer.from(TEXT)],
  ['UTF-8 with a BOM', Buffer.from(`\uFEFF${TEXT}`)],
  ['UTF-8 with two BOMs', Buffer.from(`\uFEFF\uFEFF${TEXT}`)],
  ['UTF-16LE with a BOM', little(`\uFEFF${TEXT}`)],
  ['UTF-16BE with a BOM', big(`\uFEFF${TEXT}`)],
  ['UTF-16LE without one', little(TEXT)],
  ['UTF-16BE without one', big(TEXT)],
  ['UTF-16 with a stray last byte', Buffer.concat([little(TEXT), Buffer.from('\n')])],
])('%s gives the same text', (_, bytes) => {
  const before = Buffer.from(bytes);
  expect(decodeTextFile(bytes)).toBe(TEXT);
  expect(bytes).toEqual(before);
});

test('what is not UTF-8 is read as Windows-1252', () => {
  expect(decodeTextFile(Buffer.from([0x63, 0x61, 0x66, 0xe9, 0x20, 0x93, 0x80, 0x94]))).toBe('café “€”');
});

test('an empty file, and one with a single zero byte, are UTF-8', () => {
  expect(decodeTextFile(Buffer.alloc(0))).toBe('');
  expect(decodeTextFile(Buffer.from('const zero = "\0"; // kept'))).toBe('const zero = "\0"; // kept');
});
