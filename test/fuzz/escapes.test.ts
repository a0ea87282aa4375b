// A replacement gives what editing the parsed value gives, under any escaping and wherever the body is cut.
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { Search, SearchEditor } from '../../src/helpers/search/in-parts.ts';
import { cutText, sentFor, sizes, textOf } from '../body/in-parts.ts';
import { fuzzing } from './runs.ts';

// The letters and digits also stand in escapes, where a search must not find them.
const PLAIN = ['n', 'n', 'u', 'c', '0', '2', 'ü', '😀', '/', ' ', '\n', '@', '$'];
const ANY = [...PLAIN, '"', '\\', '%', '&', '=', '+'];
const choices = fc.array(fc.nat(5), { minLength: 1, maxLength: 7 });
const hex = (value, width, upper) => value.toString(16).padStart(width, '0')[upper ? 'toUpperCase' : 'toString']();

/** Writes each character in one of the ways that `spellings` gives for it. */
function speller(picks, spellings) {
  let count = 0;
  const pick = (all) => all[picks[count++ % picks.length] % all.length];
  return (text) => Array.from(text, (char) => pick(spellings(char))).join('');
}

const units = (char, upper) => char.replace(/./gs, (unit) => `\\u${hex(unit.charCodeAt(0), 4, upper)}`);
const inJson = (char) => {
  const usual = JSON.stringify(char).slice(1, -1);
  return [usual, usual, char === '/' ? '\\/' : usual, units(char, false), units(char, true)];
};
const percents = (char, upper) => [...Buffer.from(char)].map((byte) => `%${hex(byte, 2, upper)}`).join('');
const inForm = (char) => {
  const usual = char === ' ' ? '+' : encodeURIComponent(char);
  return [usual, usual, /[ \n%&=+]/.test(char) ? usual : char, percents(char, false), percents(char, true)];
};

/** Each is a search, a replacement, and the same edit of one value. `alone` are characters that the search may be. */
const edits = (alone) =>
  fc.oneof(
    fc
      .tuple(fc.oneof(textOf(PLAIN, 3).filter(Boolean), fc.constantFrom(...alone)), textOf(ANY, 3))
      .map(([wanted, insert]) => [wanted, insert, (value) => value.split(wanted).join(insert)]),
    fc
      .tuple(
        fc.constantFrom(/ü+/g, /(n)[/@]/gi, /(?<=n)\n/g, /(?<a>😀|u)c?/gu),
        fc.oneof(
          textOf([...ANY.filter((char) => char !== '$'), '$&', '$1'], 3),
          fc.constant((match) => `"${match}\\&`),
        ),
      )
      .map(([wanted, insert]) => [wanted, insert, (value) => value.replace(wanted, insert)]),
  );

async function replaced(mediaType, body, [wanted, insert], cuts) {
  const search = new Search(wanted, insert);
  const whole = new SearchEditor(search, mediaType).edit(body, true).text ?? body;
  expect((await sentFor(new SearchEditor(search, mediaType), cutText(body, cuts))).join('')).toBe(whole);
  return whole;
}

const pairs = fc.array(fc.tuple(textOf(ANY, 3), textOf(ANY, 8)), { minLength: 1, maxLength: 3 });

test.each([
  ['application/json', '', ''],
  ['text/plain', '', ''],
  ['text/event-stream', 'data: say "x\\x\n\ndata:', '\n\n'],
])('in JSON that is sent as %s', async (mediaType, before, after) => {
  const property = fc.asyncProperty(pairs, choices, edits(['\\', '%', '&']), sizes, async (all, picks, edit, cuts) => {
    fc.pre(before === '' || ![' ', '\n', '\\'].some((char) => String(edit[0]).includes(char)));
    const spell = speller(picks, inJson);
    const body = `[${all.map(([key, value]) => `{"${spell(key)}":["${spell(value)}",-1]}`).join(',')}]`;
    const result = await replaced(mediaType, before + body + after, edit, cuts);
    expect(JSON.parse(result.slice(before.length))).toEqual(
      all.map(([key, value]) => ({ [edit[2](key)]: [edit[2](value), -1] })),
    );
  });
  await fc.assert(property, fuzzing(500));
});

test('in JSON that a string of JSON holds', async () => {
  const wanted = textOf(['n', 'u', 'c', '0', '2', 'ü', '/', '@'], 2).filter(Boolean);
  const insert = textOf(ANY, 3);
  const property = fc.asyncProperty(pairs, choices, wanted, insert, sizes, async (all, picks, from, to, cuts) => {
    const spell = speller(picks, inJson);
    const inner = `[${all.map((pair) => `[${pair.map((each) => `"${spell(each)}"`)}]`)}]`;
    const body = `["${spell(inner)}"]`;
    const result = await replaced('application/json', body, [from, to], cuts);
    expect(JSON.parse(JSON.parse(result)[0])).toEqual(all.map((pair) => pair.map((each) => each.split(from).join(to))));
  });
  await fc.assert(property, fuzzing(500));
});

test('in a form', async () => {
  const property = fc.asyncProperty(pairs, choices, edits(['%', '"', '\\']), sizes, async (all, picks, edit, cuts) => {
    const spell = speller(picks, inForm);
    const body = all.map(([name, value]) => `${spell(name)}=${spell(value)}`).join('&');
    const result = await replaced('application/x-www-form-urlencoded', body, edit, cuts);
    expect([...new URLSearchParams(result)]).toEqual(all.map((pair) => pair.map(edit[2])));
  });
  await fc.assert(property, fuzzing(500));
});

test('in the text and the attributes of XML', async () => {
  const inXml = (char) => {
    const usual = { '&': '&amp;', '"': '&quot;', '<': '&lt;' }[char] ?? char;
    return [usual, usual, `&#${char.codePointAt(0)};`, `&#x${hex(char.codePointAt(0), 1, true)};`];
  };
  const parsed = (text) =>
    text.replace(/&(?:#(\w+)|(amp|quot|lt));|[&"<]/g, (found, point, name) =>
      point
        ? String.fromCodePoint(Number(`0${point}`))
        : ({ amp: '&', quot: '"', lt: '<' }[name] ?? found.replace(/[&<]/, '!')),
    );
  const value = textOf([...PLAIN, '&', '"', '<'], 8);
  const wanted = textOf(['n', 'u', '0', '2', 'ü', '😀', '&'], 2).filter(Boolean);
  const insert = textOf(['n', 'ü', '&', '"', '< '], 3);
  const property = fc.asyncProperty(
    value,
    value,
    choices,
    wanted,
    insert,
    sizes,
    async (a, b, picks, from, to, cuts) => {
      const spell = speller(picks, inXml);
      const result = await replaced('application/xml', `<e a="${spell(a)}">${spell(b)}</e>`, [from, to], cuts);
      expect(/^<e a="([^"]*)">(.*)<\/e>$/s.exec(result).slice(1).map(parsed)).toEqual(
        [a, b].map((each) => each.split(from).join(to)),
      );
    },
  );
  await fc.assert(property, fuzzing(300));
});
