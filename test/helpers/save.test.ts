import { once } from 'node:events';
import fs from 'node:fs';
import path from 'node:path';
import zlib from 'node:zlib';
import { replace, save } from 'mumpsimus';
import { expect, onTestFinished, test, vi } from 'vitest';
import { open, serving, setUp, through } from '../body/exchange.ts';
import { CODINGS, zstdBomb } from '../body/samples.ts';
import { tempDir, tempFile } from '../support/origins.ts';

const contentsOf = (dir) =>
  Object.fromEntries(
    fs
      .readdirSync(dir)
      .map((name) => [name.replace(/\.\w{8}\.part$/, '.part'), fs.readFileSync(path.join(dir, name), 'utf8')]),
  );

test.each(Object.entries(CODINGS))(
  '%s is saved decoded, and the client gets it as it came',
  async (_, [header, encode]) => {
    const dir = path.join(tempDir(), 'new/folder');
    const sent = encode(Buffer.from('tune'));
    const { body, notes } = await through(save(dir), serving('audio/mpeg', sent, { 'Content-Encoding': header }));
    expect([body, contentsOf(dir), notes]).toEqual([
      sent,
      { 'index.mp3': 'tune' },
      `saved as ${path.join(dir, 'index.mp3')}`,
    ]);
  },
);

test.each([
  ['/a/My%20Song%20%C3%A9.mp3?key=1', {}, 'My_Song_é.mp3'],
  ['/a/..%2f..%2f.bashrc', {}, 'bashrc.txt'],
  ['/%00%1b%24(x)%3a.js', {}, 'x_.js'],
  ['/--force', {}, 'force.txt'],
  ['/NUL.txt', {}, '_NUL.txt'],
  ['/a/..', {}, 'index.txt'],
  [`/${'%E7%8C%AB'.repeat(300)}.png`, {}, `${'猫'.repeat(40)}.png`],
  ['/get', { 'Content-Disposition': 'attachment; filename="..\\..\\report.pdf"' }, 'report.pdf'],
  ['/get', { 'Content-Disposition': "attachment; filename=a.pdf; filename*=UTF-8''%E7%8C%AB.pdf" }, '猫.pdf'],
  ['/a.txt', { 'Content-Encoding': 'compress' }, 'a.txt.compress'],
])('the name is safe (%#)', async (url, headers, name) => {
  const dir = tempDir();
  await (await setUp(save(dir), serving('text/plain', 'x', headers))).ask(url);
  expect(fs.readdirSync(dir)).toEqual([name]);
});

test('nothing is overwritten: not by downloads at the same time, and not through a link', async () => {
  const dir = tempDir();
  const precious = tempFile('precious', 'mine');
  fs.symlinkSync(precious, path.join(dir, 'a.txt'));
  const { ask } = await setUp(save(dir), (req, res) => res.end(req.url.at(-1)));
  await Promise.all([1, 2, 3].map((n) => ask(`/a.txt?${n}`)));
  expect(Object.keys(contentsOf(dir))).toEqual(['a-2.txt', 'a-3.txt', 'a-4.txt', 'a.txt']);
  expect(Object.values(contentsOf(dir)).sort()).toEqual(['1', '2', '3', 'mine']);
});

test('a range is named as one, unless it is all there is', async () => {
  const dir = tempDir();
  for (const range of ['bytes 0-3/4', 'bytes 4-7/8'])
    await through(save(dir), serving('audio/mpeg', 'tune', { 'Content-Range': range }, 206));
  expect(fs.readdirSync(dir)).toEqual(['index.bytes-4-7.mp3', 'index.mp3']);
});

test.each(['origin', 'client'])('a body streams to disk, and stays a .part when the %s cuts it', async (who) => {
  const dir = tempDir();
  let upstream = null;
  const { proxy, base } = await setUp(save(dir), (_, res) => {
    upstream = res;
    res.write('so far');
  });
  const res = (await open(proxy, `${base}/radio.mp3`)).on('error', () => {});
  await once(res, 'data');
  await expect.poll(() => contentsOf(dir)).toEqual({ 'radio.mp3.part': 'so far' });
  (who === 'origin' ? upstream : res).destroy();
  await expect
    .poll(() => proxy.traffic.list()[0].notes?.[0].text)
    .toMatch(/not saved whole: the body was cut short.*\.part$/);
  expect(contentsOf(dir)).toEqual({ 'radio.mp3.part': 'so far' });
});

test('a damaged body and a bomb reach the client, and are not saved as whole', async () => {
  for (const [coding, sent, note] of [
    ['gzip', zlib.gzipSync('abcdefghijklmnop').subarray(0, 20), 'end of file'],
    ['zstd', zstdBomb(1e9), 'expands to more than'],
  ]) {
    const dir = tempDir();
    const { ask } = await setUp(save(dir), serving('text/plain', sent, { 'Content-Encoding': coding }), {
      maxRuleBody: 1e6,
    });
    const { body, notes } = await ask();
    expect([body.equals(sent), notes]).toEqual([true, expect.stringContaining(note)]);
    expect(contentsOf(dir)).not.toHaveProperty(['index.txt']);
  }
});

test('what is filtered out, empty or without a body makes no file, and says why', async () => {
  const dir = tempDir();
  const notes = [];
  for (const origin of [serving('text/plain', 'x'), serving('audio/ogg', ''), serving('audio/ogg', '', {}, 304)]) {
    notes.push((await through(save(dir, 'type:audio'), origin)).notes);
  }
  expect(notes).toEqual([expect.stringContaining('filter'), 'the body is empty', expect.stringContaining('noCache()')]);
  expect(fs.readdirSync(dir)).toEqual([]);
});

test('it saves what the client gets', async () => {
  const dir = tempDir();
  await through([save(dir), replace('origin', 'rewritten')]);
  expect(contentsOf(dir)).toEqual({ 'index.txt': 'rewritten' });
});

test('a folder that cannot be made is reported, and the client is served', async () => {
  expect(await through(save(tempFile('file', '')))).toMatchObject({
    text: 'origin',
    notes: expect.stringMatching(/Cannot save to .*a file is in the way/),
  });
});

test.runIf(fs.existsSync('/dev/full'))('a full disk is reported and survived', async () => {
  const dir = tempDir();
  const large = Buffer.alloc(3e6, 'a');
  const { ask } = await setUp(save(dir), serving('text/plain', large));
  const opening = vi.spyOn(fs.promises, 'open').mockResolvedValueOnce(await fs.promises.open('/dev/full', 'w'));
  onTestFinished(() => opening.mockRestore());
  const { body, notes } = await ask();
  expect([body.equals(large), notes]).toEqual([true, expect.stringMatching(/no space left on device.*Make room/)]);
  await ask();
  expect(fs.readFileSync(path.join(dir, 'index.txt')).equals(large)).toBe(true);
});
