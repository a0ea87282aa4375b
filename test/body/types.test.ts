import { expect, test } from 'vitest';
import { isEndlessType, isTextType, looksLikeText } from '../../src/http/media.ts';
import { bytes } from './samples.ts';

test.each([
  [
    'text/html application/x-javascript application/problem+json image/svg+xml application/vnd.apple.mpegurl',
    true,
    false,
  ],
  ['text/event-stream application/x-ndjson application/jsonl application/stream+json application/json-seq', true, true],
  ['multipart/x-mixed-replace application/grpc+proto application/grpc-web', false, true],
  [
    'image/png application/octet-stream application/wasm application/vnd.openxmlformats-officedocument.theme',
    false,
    false,
  ],
])('%s: text %s, endless %s', (types, text, endless) => {
  for (const type of types.split(' '))
    expect([type, isTextType(type), isEndlessType(type)]).toEqual([type, text, endless]);
});

test('a body without a type is text unless its start is binary', () => {
  const bodies = ['plain\r\n\t\xe9', '\xff\xfea\0', '\x89PNG\r\n\x1a\n', '%PDF-1.7'];
  expect(bodies.map((body) => looksLikeText(bytes(body)))).toEqual([true, true, false, false]);
});
