import fc from 'fast-check';
import { expect, test } from 'vitest';
import { JsonScanner } from '../../src/helpers/json/scanner.ts';
import { editJson, JsonValues } from '../../src/helpers/json/values.ts';
import { cutText, sentFor, sizes, textOf } from '../body/in-parts.ts';
import { fuzzing } from './runs.ts';

const almostJson = textOf([...'{}[]",: \n\\-.e019', '"a"', '"a":', 'true', 'nul', 'l', '\\u00e9', '\\u0', '[1]'], 8);
const wrap = (json) => ({ was: json });

function isJson(text) {
  try {
    JSON.parse(text);
    return true;
  } catch {
    return false;
  }
}

test('the scanner accepts what JSON.parse accepts, wherever the text is cut', () => {
  const property = fc.property(fc.oneof(almostJson, almostJson, fc.json()), (text) => {
    const scanner = new JsonScanner();
    let scanned = 'incomplete';
    for (let length = 0; length <= text.length && scanned === 'incomplete'; length++) {
      scanned = scanner.scan(text.slice(0, length), length === text.length);
    }
    expect(scanned !== 'invalid' && text.slice(scanned.end).trim() === '').toBe(isJson(text));
    if (scanned !== 'invalid') expect(isJson(text.slice(0, scanned.end))).toBe(true);
  });
  fc.assert(property, fuzzing(3000));
});

test('values in a row are edited alike in parts and whole', async () => {
  const guard = fc.constantFrom('', '', ")]}',", ")]}'\n", 'for(;;);');
  const values = fc.array(fc.json({ maxDepth: 2 }), { minLength: 1, maxLength: 4 });
  const gap = fc.constantFrom('\n', '\r\n', '\n\x1e', ' ');
  const property = fc.asyncProperty(guard, values, gap, sizes, async (start, all, between, cuts) => {
    const text = start + all.join(between);
    const whole = await editJson(text, wrap, true);
    expect(whole.match(/"was":/g).length).toBeGreaterThanOrEqual(all.length);
    expect((await sentFor(new JsonValues(wrap, true), cutText(text, cuts))).join('')).toBe(whole);
  });
  await fc.assert(property, fuzzing(300));
});

test('any text comes out whole when the function changes nothing', async () => {
  const property = fc.asyncProperty(almostJson, sizes, fc.boolean(), async (text, cuts, labelled) => {
    expect((await sentFor(new JsonValues(() => {}, labelled), cutText(text, cuts))).join('')).toBe(text);
  });
  await fc.assert(property, fuzzing(1000));
});

test.each(['Hello', '[INFO] ', '[2024-01-', '{ word', '42 cats', '"So," she', 'for a', 'true story'])(
  '%j is let go at once',
  async (text) => {
    expect(await sentFor(new JsonValues(wrap, false), [text])).toEqual([text, '']);
  },
);

test.each(['[', '[1,', '{"a":', '\\n'])('a megabyte of %j is scanned once, in small parts too', (piece) => {
  const text = `${piece === '\\n' ? '"' : ''}${piece.repeat(1e6 / piece.length)}`;
  const scanner = new JsonScanner();
  for (let length = 0; length < text.length; length += 20) scanner.scan(text.slice(0, length), false);
  expect(scanner.scan(text, false)).toBe('incomplete');
});
