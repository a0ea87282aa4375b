// Bodies as browsers and Playwright save them.
import fs from 'node:fs';
import path from 'node:path';
import { zipSync } from 'fflate';
import { expect, test } from 'vitest';
import { openHar } from '../../src/har/open.ts';
import { requestToResend } from '../../src/logger/resend.ts';
import { curl } from '../support/clients.ts';
import { tempDir, tempFile } from '../support/origins.ts';
import { startProxy } from '../support/proxy.ts';
import { fields, foreignHar } from '../traffic/records.ts';

const URL = 'http://shop.localhost:9/';
const attached = (_file, index = 0) => ({
  request: { url: URL + index },
  response: { status: 200, content: { _file } },
});
const textsOf = (records) => records.map(({ response, notes }) => notes?.[0].text ?? String(response.body.chunks[0]));

test("a body is read from beside the file, and never from outside the file's folder", () => {
  const outside = tempFile('private.txt', 'private');
  const folder = path.join(path.dirname(outside), 'recording');
  fs.mkdirSync(path.join(folder, 'bodies'), { recursive: true });
  fs.writeFileSync(path.join(folder, 'bodies/a.txt'), 'hello');
  fs.symlinkSync(outside, path.join(folder, 'link.txt'));
  const names = ['bodies/a.txt', '../private.txt', outside, 'link.txt', 'bodies', 'absent.txt'];
  fs.writeFileSync(path.join(folder, 'a.har'), foreignHar(...names.map(attached)));
  const reasons = [/^hello$/, /is outside/, /is outside/, /is outside/, /not a regular file/, /no such file/];
  expect(textsOf(openHar(path.join(folder, 'a.har'), () => {}))).toEqual(
    reasons.map((each) => expect.stringMatching(each)),
  );
});

test.each([
  ['as the UTF-8 that Playwright writes', [99, 195, 169]],
  ['as it was sent', [99, 233]],
])('a body in Latin-1 that is saved %s has the bytes that were sent', (_, saved) => {
  const entry = attached('a.txt');
  entry.response.headers = fields('Content-Type', 'text/plain; charset=iso-8859-1');
  const zip = zipSync({ 'har.har': Buffer.from(foreignHar(entry)), 'a.txt': Buffer.from(saved) });
  expect([...openHar(tempFile('a.zip', zip), () => {})[0].response.body.chunks[0]]).toEqual([99, 233]);
});

test('a zip needs one HAR file, and gives only its own files', () => {
  const har = Buffer.from(foreignHar(attached('a.txt'), attached('../b.txt')));
  const open = (files) => openHar(tempFile('a.zip', zipSync(files)), () => {});
  expect(textsOf(open({ 'har.har': har, 'a.txt': Buffer.from('hello') }))).toEqual([
    'hello',
    expect.stringMatching(/not in the zip/),
  ]);
  expect(() => open({ 'a.txt': har })).toThrow(/without a \.har file/);
  expect(() => open({ 'a.har': har, 'b.har': har })).toThrow(/several HAR files/);
  expect(() => openHar(tempFile('a.zip', zipSync({ 'a.har': har }).subarray(0, 60)))).toThrow(/cannot be unpacked/);
});

test('a file past the limit is refused by its size, before it is read', () => {
  // Node cannot read a file of this size at all, and would say so in other words.
  const file = path.join(tempDir(), 'huge.har');
  fs.writeFileSync(file, '');
  fs.truncateSync(file, 2 ** 31 + 1);
  expect(() => openHar(file, expect.fail)).toThrow(/huge\.har is larger than 500 MiB/);
});

const TYPE = 'multipart/form-data; boundary=B';
const form = (title, content) =>
  `--B\r\nContent-Disposition: form-data; name="title"\r\n\r\n${title}\r\n` +
  `--B\r\nContent-Disposition: form-data; name="f"; filename="a.gif"\r\nContent-Type: image/gif\r\n\r\n${content}\r\n--B--\r\n`;
const GIF = 'GIF\xe6\xff';

test.each([
  ['Firefox, one character a byte', (title) => form(title, GIF), ['one', 'two', 502], true],
  ["Chrome, without the file's content", (title) => form(title, ''), ['one', 'two', 'one'], false],
  ['a program that decodes it as UTF-8', (title) => form(title, 'GIF\ufffd\ufffd'), ['one', 'two', 502], false],
  ['Playwright, without the body', () => undefined, ['one', 'two', 'two'], false],
])('an upload as saved by %s matches on what the file has', async (_, saved, wanted, isWhole) => {
  const entries = ['one', 'two'].map((title) => ({
    request: {
      method: 'POST',
      url: URL,
      headers: fields('Content-Type', TYPE, 'Content-Length', String(form(title, GIF).length)),
      postData: saved(title) && { mimeType: TYPE, text: saved(title) },
    },
    response: { status: 200, content: { text: title } },
  }));
  const file = tempFile('a.har', foreignHar(...entries));
  const proxy = await startProxy([], { replay: file });
  const answers = [];
  for (const body of [form('one', GIF), form('two', GIF), form('one', 'PNG')]) {
    const upload = tempFile('upload', Buffer.from(body, 'latin1'));
    const { status, text } = await curl(proxy, URL, '-H', `Content-Type: ${TYPE}`, '--data-binary', `@${upload}`);
    answers.push(status === 200 ? text : status);
  }
  expect(answers).toEqual(wanted);

  const resend = () => requestToResend(openHar(file, expect.fail)[0], {}).body.toString('latin1');
  if (isWhole) expect(resend()).toBe(form('one', GIF));
  else expect(resend).toThrow(/not whole/);
});
