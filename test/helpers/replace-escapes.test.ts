import { replace, replaceRequest } from 'mumpsimus';
import { describe, expect, test } from 'vitest';
import { Search, SearchEditor } from '../../src/helpers/search/in-parts.ts';
import { textEditOf } from '../../src/helpers/shared/text-edit.ts';
import { serving, through } from '../body/exchange.ts';
import { cutText, sentFor } from '../body/in-parts.ts';

const r = String.raw;
const FORM = 'application/x-www-form-urlencoded';

describe.each(
  Object.entries({
    'application/json': [
      ['Zürich', 'Genève', r`["Z\u00FCrich \u00e9"]`, r`["Genève \u00e9"]`],
      ['say "hi"', 'a\n"b"', r`["say \"hi\""]`, r`["a\n\"b\""]`],
      ['C:\\Users', 'D:\\x', r`["C:\\Users"]`, r`["D:\\x"]`],
      ['name', 'id', r`{"name":"a\name"}`, r`{"id":"a\name"}`],
      ['"pro":false', '"pro":true', r`{"pro":false,"s":"{\"pro\":false}"}`, r`{"pro":true,"s":"{\"pro\":true}"}`],
      ['"city":"Zürich"', '"city":null', r`{"city":"Z\u00fcrich"}`, '{"city":null}'],
      [/dog[^"]*/g, 'x', r`["[\"dog\"]","dogs"]`, r`["[\"dog\"]","x"]`],
      ['null', '{"a":"b"}', '[null,"null"]', r`[{"a":"b"},"{\"a\":\"b\"}"]`],
      ['"hi"', '"yo"', r`["\"hi"]`, r`["\"hi"]`],
      [r`https:\/\/a`, r`https:\/\/b`, r`["https:\/\/a","https://a"]`, r`["https:\/\/b","https://a"]`],
      [/"n":".*?"/, '"n":0', r`{"n":"a\nb","m":1}`, '{"n":0,"m":1}'],
      [/"n":"(?:[^"\\]|\\.)*"/, '"n":0', r`{"n":"a\"b","m":1}`, '{"n":0,"m":1}'],
      [/https:\/\/a([^"]*)/, 'http://b$1', r`["https:\/\/a\/\n"]`, r`["http://b\/\n"]`],
      [/(?<="n":")[^"]*/, (name) => `"${name.length}"`, r`{"n":"a\n\u00fc"}`, r`{"n":"\"3\""}`],
      ['Zürich', r`D:\new`, r`["[\"Z\\u00fcrich\"]","Z\\u00fcrich"]`, r`["[\"D:\\\\new\"]","Z\\u00fcrich"]`],
      [/a\/(ü)/, '"$1', r`["[\"a\\\/\\u00fc\"]"]`, r`["[\"\\\"\\u00fc\"]"]`],
      ['/ü', 'x', r`["[\"[\\\"\\\\\\\/\\\\u00fc\\\"]\"]"]`, r`["[\"[\\\"x\\\"]\"]"]`],
      [r`a\/b`, r`c\/d`, r`["[\"a\\\/b\"]"]`, r`["[\"c\\/d\"]"]`],
      [/\d+/g, '7', r`["\u00fc 12",34]`, r`["\u00fc 7",7]`],
    ],
    [FORM]: [
      ['ann@example.com', 'bo+1@example.com', 'to=ann%40example.com&n=1', 'to=bo%2B1%40example.com&n=1'],
      ['Ann Lee', 'A&B', 'a=Ann+Lee&b=Ann%20Lee', 'a=A%26B&b=A%26B'],
      ['plan=free', 'plan=pro&seats=2', 'plan=free&n=1', 'plan=pro&seats=2&n=1'],
      ['to=ann@x', 'to=bo+1@x', 'to=ann%40x', 'to=bo%2B1%40x'],
      ['ann%40x', 'bo%40x', 'to=ann%40x', 'to=bo%40x'],
      ['40', '41', 'to=a%40&n=40', 'to=a%40&n=41'],
      [/plan=[^&]*/, 'plan=pro', 'plan=a%26b+c&n=1', 'plan=pro&n=1'],
      ['free', 'a "b"', '{"plan":"free"}', r`{"plan":"a \"b\""}`],
    ],
    'text/html': [
      ['Tom & Jerry', 'A & B', '<p>Tom &amp; Jerry', '<p>A &amp; B'],
      ["Zürich's", 'Bern', '<p>Z&uuml;rich&#x27;s', '<p>Bern'],
      ['cat', '<b>cat</b>', '<p>cat', '<p><b>cat</b>'],
      ['cat', '"A&B" &copy;', '<p a="cat">cat', '<p a="&quot;A&amp;B&quot; &copy;">"A&amp;B" &copy;'],
      ['cat', 'a && b', '<script>cat</script>', '<script>a && b</script>'],
      [
        '</body>',
        'x</body>',
        r`&lt;/body&gt;<script>"<\/body>"</script></body>`,
        r`&lt;/body&gt;<script>"<\/body>"</script>x</body>`,
      ],
      ['https://a', 'http://b', r`<script>"https:\/\/a"</script>https://a`, r`<script>"http:\/\/b"</script>http://b`],
      [
        'dog',
        '<b a="1">\n',
        r`<script type="application/json">["\"dog","a",dog,"dog"]</script>"dog`,
        r`<script type="application/json">["\"<b a=\"1\">\n","a",<b a="1">${'\n'},"<b a=\"1\">\n"]</script>"<b a="1">${'\n'}`,
      ],
      ['copy', 'x', '&copy; copy', '&copy; x'],
      ['&nbsp;', '&ensp;', '&nbsp;\u00a0', '&ensp;\u00a0'],
    ],
    'application/xml': [['cat', 'A&B', '<a>cat<![CDATA[cat]]></a>', '<a>A&amp;B<![CDATA[A&B]]></a>']],
    'text/javascript': [
      ['Zürich', 'a"b', r`f("Z\u00fcrich")`, r`f("a\"b")`],
      ['Zürich 😀', 'Bern', r`f("Z\xFCrich \u{1F600}", "Z\\xFCrich 😀")`, r`f("Bern", "Z\\xFCrich 😀")`],
      ['41', 'x', r`f("\x41", 41)`, r`f("\x41", x)`],
      ['f(1)', 'f("1")', 'f(1)', 'f("1")'],
    ],
    'text/event-stream': [
      [
        'cat',
        'a\n"b"',
        'data: {"t":"cat"}\n\ndata: "\n\ndata: a cat\n\n',
        'data: {"t":"a\\n\\"b\\""}\n\ndata: "\n\ndata: a a\ndata: "b"\n\n',
      ],
      ['text', 'x', 'data: \\text\n\n', 'data: \\x\n\n'],
    ],
    'text/plain': [['a"b', '"', r`a"b a\"b`, r`" a\"b`]],
  }),
)('in %s', (mediaType, cases) => {
  test.each(cases)('%s becomes %s', async (wanted, insert, body, result) => {
    const open = () => new SearchEditor(new Search(wanted, insert), mediaType);
    const inParts = (await sentFor(open(), cutText(body, [1]))).join('');
    expect([open().edit(body, true).text ?? body, inParts]).toEqual([result, result]);
  });
});

test('only an escape that is cut, or a possible match, is held back', async () => {
  const editor = new SearchEditor(new Search('ü!', 'x'), 'application/x-ndjson');
  expect(await sentFor(editor, [r`["a\n\u0`, '0fc', '!b', '"]\n'])).toEqual([r`["a\n`, '', 'xb', '"]\n', '']);
});

test('the helpers go by the type of the body, or of the field', async () => {
  const reply = await through(replace('Zürich', '"Bern"'), serving('application/json', r`["Z\u00fcrich"]`));
  expect(JSON.parse(reply.text)).toEqual(['"Bern"']);
  const send = async (type, body) => {
    const options = { method: 'POST', body, headers: { 'content-type': type } };
    return String((await through(replaceRequest('a@x', '"b"'), undefined, options)).sent.body);
  };
  const form = (first, second) => `--b\r\n\r\n${first}\r\n--b\r\n\r\n${second}\r\n--b--`;
  expect(await send(FORM, 'to=a%40x')).toBe('to=%22b%22');
  expect(await send('multipart/form-data; boundary=b', form('a@x', '["a@x"]'))).toBe(form('"b"', r`["\"b\""]`));
});

describe.each([
  ['application/json', '', ''],
  ['text/event-stream', 'data: ', '\n\n'],
  ['text/html', '<script type="application/json">', '</script>'],
])('JSON in a string of %s stays JSON', (mediaType, before, after) => {
  const json = JSON.stringify;
  const documents = (text) =>
    before + json([text, json({ a: text, b: json([1, text]) }, null, 1), `[1] "${text}"`, text]) + after;
  const cases = [
    ['dog', 'a "b"\n\\', 'my dog', 'my a "b"\n\\'],
    [/d(o)g/g, '"$1"', 'dog', '"o"'],
    [/dog/g, (dog) => `"${dog}"`, 'dog', '"dog"'],
    ['name', 'id', '\name name', '\name id'],
    ['01', 'x', '\x01 01', '\x01 x'],
  ];
  // In a page, a RegExp sees the raw text, and only some of JSON's escapes are undone.
  test.each(mediaType === 'text/html' ? cases.slice(0, 1) : cases)(
    '%s becomes %j',
    async (wanted, insert, from, to) => {
      for (const cuts of [[1], [2], [7], [999]]) {
        const editor = new SearchEditor(new Search(wanted, insert), mediaType);
        expect((await sentFor(editor, cutText(documents(from), cuts))).join('')).toBe(documents(to));
      }
    },
  );
});

describe('multipart/mixed', () => {
  const TYPE = 'multipart/mixed; boundary=b';
  const part = (head, text) => `--b\r\n${head}\r\nContent-Length: ${Buffer.byteLength(text)}\r\n\r\n${text}\r\n`;
  const kept = ['Type: image/png', 'Type: text/plain; charset=latin1', 'Transfer-Encoding: base64'];
  const body = (json, text) =>
    `${part('Content-Type: application/json; x=Zürich', json)}${part('Content-Type: text/plain', text)}${kept.map((head) => part(`Content-${head}`, 'Zürich')).join('')}--b--`;
  const [from, to] = [body(r`["Z\u00fcrich"]`, 'in Zürich'), body(r`["\"é\""]`, 'in "é"')];

  test('each text part is a body of its own, wherever the stream is cut', async () => {
    expect((await through(replace('Zürich', '"é"'), serving(TYPE, from))).text).toBe(to);
    const options = { method: 'POST', body: from, headers: { 'content-type': TYPE } };
    expect(String((await through(replaceRequest('Zürich', '"é"'), undefined, options)).sent.body)).toBe(to);
    const editor = textEditOf('replace', ['Zürich', '"é"']).inParts(TYPE);
    expect((await sentFor(editor, cutText(from, [1]))).join('')).toBe(to);
  });

  test('a part goes when its JSON ends', async () => {
    const editor = textEditOf('replace', ['a', 'c']).inParts(TYPE);
    expect((await sentFor(editor, ['--b\r\n\r\n["a"]\r\n--b', '--']))[0]).toBe('--b\r\n\r\n["c"]\r\n--b');
  });

  test('no replacement adds a part', async () => {
    expect((await through(replace('in ', '\r\n--b\r\n'), serving(TYPE, from))).text).toBe(from);
  });
});

test.each([
  ['', 'Zürich', 'Genève ☃', 'a=Z%FCrich&b=%e9', 'a=Gen%E8ve+%26%239731%3B&b=%e9'],
  ['', 'n=1', 'n=é', 'a=%FC&n=1', 'a=%FC&n=%E9'],
  ['', 'Bern', 'é', 'a=Bern&b=%C3%BC', 'a=%C3%A9&b=%C3%BC'],
  ['; charset=ISO-8859-1', 'Bern', 'é', 'a=Bern', 'a=%E9'],
  ['; charset=ISO-8859-1', /ü(.)/, 'ö$1', 'a=%FC%DF', 'a=%F6%DF'],
  ['; charset=windows-1251', 'да', 'нет', 'a=%E4%E0', 'a=%ED%E5%F2'],
])('a form keeps its charset%s when %s becomes %s', async (label, wanted, insert, body, result) => {
  const options = { method: 'POST', body, headers: { 'content-type': FORM + label } };
  expect(String((await through(replaceRequest(wanted, insert), undefined, options)).sent.body)).toBe(result);
});
