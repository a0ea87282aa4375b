import { replace, replaceRequest } from 'mumpsimus';
import { expect, test, vi } from 'vitest';
import { serving, through } from '../body/exchange.ts';
import { bytes } from '../body/samples.ts';

const part = (disposition, value, type?) =>
  `--free\r\nContent-Disposition: form-data; ${disposition}\r\n${type ? `Content-Type: ${type}\r\n` : ''}\r\n${value}\r\n`;
const formOf = (...parts) => bytes(...parts, '--free--\r\n');
const post = (rule, body) =>
  through(rule, undefined, {
    method: 'POST',
    body,
    headers: { 'content-type': 'multipart/form-data; boundary="free"' },
  });

test('replaceRequest edits the text fields of a form, and no name, boundary or file', async () => {
  const form = (word) =>
    formOf(
      part('name="free"', `${word} \xc3\xa9`),
      part('name="a; filename=b"', `\xe9 ${word}`, 'text/plain; charset=latin1'),
      part('name="notes"; filename="free.txt"', 'free', 'text/plain'),
      part("name=notes; FILENAME*=UTF-8''a", 'free'),
      part('name="blob"', 'free', 'application/octet-stream'),
      part('name="empty"', ''),
    );
  const { sent, record } = await post(replaceRequest('free', 'pro'), form('free'));
  expect([sent.body, sent.headers['content-length']]).toEqual([form('pro'), `${form('pro').length}`]);
  expect(record.changes).toMatchObject([{ helper: 'replaceRequest', side: 'request', part: 'body' }]);
});

test("a field's own length follows its value", async () => {
  const form = (value) => formOf(part(`name=x\r\nContent-Length: ${value.length}`, value));
  expect((await post(replaceRequest('cat', 'tiger'), form('cat'))).sent.body).toEqual(form('tiger'));
});

test('a field gets another charset when its own lacks a new character', async () => {
  const { sent } = await post(replaceRequest('a', '☃'), formOf(part('name=x', 'a', 'text/plain; charset=latin1')));
  expect(sent.body).toEqual(formOf(part('name=x', '\xe2\x98\x83', 'text/plain; charset=utf-8')));
});

test.each([
  [replaceRequest('cat', 'tiger'), 'no match for "cat"'],
  [replaceRequest('a', '\r\n--free--'), "holds the form's boundary"],
])('a form that stays as it was says why', async (rule, reason) => {
  const form = formOf(part('name=x', 'a'));
  expect(await post(rule, form)).toMatchObject({ sent: { body: form }, notes: expect.stringContaining(reason) });
});

test("a function is not called for an empty body without a type, such as a redirect's", async () => {
  const edit = vi.fn();
  const reply = await through(replace(edit), serving(undefined, '', { Location: '/there' }, 302));
  expect([reply.status, reply.notes, edit.mock.calls]).toEqual([302, expect.stringContaining('no body'), []]);
});
