import fc from 'fast-check';
import { expect, test } from 'vitest';
import { tagsOf } from '../../src/formats/html.ts';
import { editPageInParts, editWholePage } from '../../src/helpers/page/in-parts.ts';
import { applyEdits } from '../../src/text/edits.ts';
import { cutText, HTML_PIECES, sentFor, sizes, textOf } from '../body/in-parts.ts';
import { fuzzing } from './runs.ts';

const page = textOf(HTML_PIECES, 30);
const marks = (tags) =>
  [...tags].flatMap(({ name, attributes, start, end }) => [
    { start, end: start, text: `«${name} ${attributes.map(({ value }) => value)}:` },
    { start: end - 1, end, text: '»' },
  ]);

test('tags lie in order inside any text', () => {
  const property = fc.property(fc.oneof(page, fc.string({ unit: 'binary' })), fc.boolean(), (html, xml) => {
    let at = 0;
    for (const { start, end, textEnd } of tagsOf(html, { xml })) {
      expect([html[start], html[end - 1], at <= start && end <= textEnd]).toEqual(['<', '>', true]);
      at = textEnd;
    }
    expect(at).toBeLessThanOrEqual(html.length);
  });
  fc.assert(property, fuzzing(500));
});

test('a page has the same tags wherever it is cut', async () => {
  const property = fc.asyncProperty(page, sizes, fc.boolean(), fc.boolean(), async (html, cuts, xml, holdsText) => {
    const edit = editPageInParts({ xml, editsFor: marks, needsText: () => holdsText });
    const sent = await sentFor({ edit }, cutText(html, cuts));
    expect(sent.join('')).toBe(applyEdits(html, marks(tagsOf(html, { xml }))));
  });
  await fc.assert(property, fuzzing(1500));
});

test.each(['<p>words', '<script>a < b', '<!-- words', '<style>p { color: red }'])('%s is not held', async (part) => {
  expect((await sentFor({ edit: editPageInParts({ xml: false, editsFor: () => [] }) }, [part]))[0]).toBe(part);
});

test('a large page takes turns with other work', async () => {
  let count = 0;
  const seenAt = new Promise((resolve) => setImmediate(() => resolve(count)));
  const editsFor = (tags) => {
    count += tags.length;
    return [];
  };
  await editWholePage('<p a=b>'.repeat(300_000), editPageInParts({ xml: false, editsFor }));
  expect([count, (await seenAt) < count]).toEqual([300_000, true]);
});

// Quadratic work on these would take hours.
test.each(['<', '<a ', '<a b="', '<!--', '<!', '<script><!--<script>', '<title></titl', '<![CDATA[]', '<a b '])(
  'a megabyte of %j is read to its end',
  (piece) => {
    const html = piece.repeat(1e6 / piece.length);
    for (const xml of [false, true]) expect([...tagsOf(html, { xml })].length).toBeLessThanOrEqual(1);
  },
);
