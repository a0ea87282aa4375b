import { expect, test } from 'vitest';
import { decodeSavedText, decodeTextFile } from '../../src/text/saved-text.ts';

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
  expect(decodeSavedText(bytes)).toEqual({ text: TEXT });
  expect(bytes).toEqual(before);
});

const bytesOf = (...parts) => Buffer.concat(parts.map((part) => Buffer.from(part)));

test.each([
  [bytesOf('caf', [0xe9, 0x20, 0x93, 0x80, 0x94]), 'café “€”', 1, /0xE9.*file was read as Windows-1252/],
  [bytesOf('é 日本 😀\n', [0x92], 'ü'), 'é 日本 😀\n’ü', 2, /0x92 is not UTF-8, so it was read as "’"/],
  [bytesOf('\uFEFF', [0xe9, 0xe9, 0xe9, 0xe9, 0xe9], 'ü'), 'éééééü', 1, /it was read/],
  [bytesOf([0x84, 0xe4, 0xf6, 0xfc, 0x20, 0xe4, 0x20, 0xdf, 0x93]), '„äöü ä ß“', 1, /Windows-1252/],
  [bytesOf('é', [0xed, 0xa0, 0x80]), 'éí\u00a0€', 1, /0xED/],
])('%o is not UTF-8, and is read as %j with a warning', (bytes, text, line, message) => {
  expect(decodeSavedText(bytes)).toEqual({ text, guess: { line, message: expect.stringMatching(message) } });
});

test('an empty file, and one with a single zero byte, are UTF-8', () => {
  expect(decodeTextFile(Buffer.alloc(0))).toBe('');
  expect(decodeTextFile(Buffer.from('const zero = "\0"; // kept'))).toBe('const zero = "\0"; // kept');
});
