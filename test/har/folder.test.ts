// Recordings that a team can commit: masked, whole, stable and editable.
import { execFile } from 'node:child_process';
import { randomBytes, randomUUID } from 'node:crypto';
import { once } from 'node:events';
import fs from 'node:fs';
import path from 'node:path';
import { promisify } from 'node:util';
import zlib from 'node:zlib';
import { describe, expect, test, vi } from 'vitest';
import { WebSocket } from 'ws';
import { openFolder } from '../../src/mocks/folder/reader.ts';
import { connect } from '../messages/peers.ts';
import { tunnel } from '../support/clients.ts';
import { httpOrigin, tempDir, tempFile } from '../support/origins.ts';
import { harText } from '../traffic/records.ts';
import { catchWarnings, filesIn, newFolder, textsOf, withProxy } from './kit.ts';

const urlOf = async (handler) => `http://localhost:${await httpOrigin(handler)}`;
const changedIn = (before, after) =>
  Object.keys({ ...before, ...after }).filter((name) => before[name] !== after[name]);
const FORMS = [
  ['folder', newFolder],
  ['HAR file', () => path.join(tempDir(), 'a.har')],
];
const textIn = (place) => (place.endsWith('/') ? JSON.stringify(filesIn(place)) : fs.readFileSync(place, 'utf8'));

async function appWithLogin() {
  const users = new Map();
  const url = await urlOf(async (req, res) => {
    const form = new URLSearchParams(String(Buffer.concat(await req.toArray())));
    const user = users.get(/session=(\w+)/.exec(req.headers.cookie)?.[1] ?? form.get('token'));
    if (req.url !== '/login') return res.writeHead(user ? 200 : 401).end(`${req.url} of ${user}`);
    const secret = randomBytes(16).toString('hex');
    users.set(secret, form.get('user'));
    res.setHeader('Set-Cookie', `session=${secret}; HttpOnly`).end();
  });
  const form = { 'content-type': 'application/x-www-form-urlencoded' };
  /** Logs in, and gives what the path answers. `/post` gets the secret in its body. */
  const visit = async (get, user, target) => {
    const { headers } = await get(`${url}/login`, { ...form, body: `user=${user}&password=correct-horse-9` });
    const cookie = headers['set-cookie'][0].split(';')[0];
    const login = target === '/post' ? { ...form, body: cookie.replace('session', 'token') } : { cookie };
    return (await get(url + target, login)).text;
  };
  const secretsIn = (place) => ['correct-horse-9', ...users.keys()].filter((secret) => textIn(place).includes(secret));
  return { url, users, visit, secretsIn };
}

describe.each(FORMS)('in a %s', (_, newPlace) => {
  test("there is no secret, each user gets their own answers on another machine, and none gets another's", async () => {
    const [{ url, visit, secretsIn }, har] = [await appWithLogin(), newPlace()];
    await withProxy({ har }, async (get) => {
      await get(`${url}/me`);
      for (const [user, target] of [
        ['ann', '/me'],
        ['bob', '/me'],
        ['ann', '/admin'],
        ['ann', '/post'],
      ])
        await visit(get, user, target);
    });
    expect(secretsIn(har)).toEqual([]);
    await withProxy({ replay: har }, async (get) => {
      const texts = [await visit(get, 'bob', '/me'), await visit(get, 'ann', '/me'), (await get(`${url}/me`)).text];
      expect(texts).toEqual(['/me of bob', '/me of ann', '/me of undefined']);
      expect(await visit(get, 'bob', '/admin')).toMatch(/recorded only for another user/);
      expect(await visit(get, 'bob', '/post')).toMatch(/differs in token/);
    });
  });

  test("`secrets: 'keep'` writes the real ones", async () => {
    const [{ visit, secretsIn }, har] = [await appWithLogin(), newPlace()];
    await withProxy({ har, secrets: 'keep' }, (get) => visit(get, 'ann', '/me'));
    expect(secretsIn(har)).toHaveLength(2);
  });

  test('a miss behind a login is fetched on the machine that recorded it, and refused on another', async () => {
    const [{ url, users, visit, secretsIn }, replay, home] = [await appWithLogin(), newPlace(), tempDir()];
    const adding = { replay, replayMiss: 'record' };
    await withProxy({ ...adding, home }, (get) => get(`${url}/orders`).then(() => visit(get, 'ann', '/me')));
    await withProxy({ ...adding, home }, async (get) => {
      expect([await visit(get, 'ann', '/orders'), await visit(get, 'ann', '/post')]).toEqual([
        '/orders of ann',
        '/post of ann',
      ]);
    });
    expect([users.size, secretsIn(replay)]).toEqual([1, []]);
    expect(await withProxy(adding, (get) => visit(get, 'bob', '/post'))).toBe('/post of bob');
    await withProxy(adding, async (get) => {
      expect(await visit(get, 'ann', '/orders')).toBe('/orders of ann');
      expect(await visit(get, 'ann', '/new')).toMatch(/was not sent to the network: it holds a stand-in/);
    });
  });

  test('a poll is recorded to its end, and replays with its repeats', async () => {
    const states = ['queued', 'queued', 'running', 'done', 'done'];
    const [wanted, replay] = [[...states], newPlace()];
    const polls = Array(5).fill(await urlOf((_, res) => res.end(states.shift())));
    expect(await textsOf({ replay, replayMiss: 'record' }, ...polls)).toEqual(wanted);
    expect(await textsOf({ replay }, ...polls)).toEqual(wanted);
  });

  test('three processes record at once and lose nothing, past a lock that a kill has left', async () => {
    const [url, replay] = [await urlOf((req, res) => res.end(req.url)), newPlace()];
    const lock = replay.endsWith('/') ? `${replay}.format.json.lock` : path.join(path.dirname(replay), '.a.har.lock');
    fs.mkdirSync(path.dirname(lock), { recursive: true });
    fs.writeFileSync(lock, '');
    fs.utimesSync(lock, 1, 1);
    const script = `const { createProxy } = await import(${JSON.stringify(new URL('../../dist/index.js', import.meta.url))});
      const proxy = await createProxy({ replay: ${JSON.stringify(replay)}, replayMiss: 'record' }).listen();
      const get = (n) => new Promise((done) =>
        http.get({ host: '127.0.0.1', port: proxy.port, path: '${url}/' + process.pid + '/' + n }, (res) => res.resume().on('end', done)));
      await Promise.all(Array.from({ length: 60 }, (_, n) => get(n)));
      await proxy.close();`;
    const argv = ['--input-type=module', '-e', `import http from 'node:http'; ${script}`];
    await Promise.all(
      [1, 2, 3].map(() => promisify(execFile)(process.execPath, argv, { env: { MUMPSIMUS_HOME: tempDir() } })),
    );
    expect(new Set(await withProxy({ replay }, (_, proxy) => proxy.unusedEntries())).size).toBe(180);
  });

  test('the entries that were never used are listed', async () => {
    const [url, har] = [await urlOf((_, res) => res.end()), newPlace()];
    await textsOf({ har }, `${url}/used`, `${url}/idle`);
    const warnings = catchWarnings();
    await textsOf({ replay: har, replayUnused: true }, `${url}/used`);
    expect(warnings).toEqual([expect.stringMatching(/never used: 1\n.*GET.*idle[^\n]*$/)]);
  });

  test('a WebSocket outlasts the limits of the store, and one that loses messages says so at once', async () => {
    const [har, warnings] = [newPlace(), catchWarnings()];
    const url = await withProxy({ har, maxRecordedBody: 2000, maxExchanges: 0 }, async (_, proxy) => {
      const [short, long] = [await connect(proxy), await connect(proxy)];
      short.origin.send('hello');
      for (let n = 0; n < 30; n++) long.origin.send('x'.repeat(100));
      await expect.poll(() => [short.client.heard.length, long.client.heard.length]).toEqual([1, 30]);
      expect(warnings).toEqual([expect.stringContaining('only a part of the messages')]);
      return short.client.url;
    });
    await withProxy({ replay: har }, async (_, proxy) => {
      const socket = await tunnel(proxy, new URL(url).host);
      expect(String((await once(new WebSocket(url, { createConnection: () => socket }), 'message'))[0])).toBe('hello');
    });
  });
});

test('the same answers change no file, and one that has changed changes only its own', async () => {
  let drink = 'tea';
  const url = await urlOf(async (req, res) => {
    const { id } = JSON.parse(String(Buffer.concat(await req.toArray())) || '{}');
    const now = new Date();
    res
      .setHeader('Date', now.toUTCString())
      .setHeader('X-Request-Id', randomUUID())
      .setHeader('Content-Type', 'application/json');
    res.setHeader('Set-Cookie', `theme=${randomUUID()}; Expires=${new Date(+now + 3_600_000).toUTCString()}`);
    res.end(JSON.stringify({ id, now, due: '2020-01-01T00:00:00Z', drink: req.url === '/menu' ? drink : '' }));
  });
  const har = newFolder();
  vi.useFakeTimers({ toFake: ['Date'] });
  const record = async () => {
    vi.setSystemTime(Date.now() + 100_000_000);
    const rpc = { body: JSON.stringify({ jsonrpc: '2.0', id: Date.now() % 1e6, method: 'sum' }) };
    const login = { authorization: `Bearer ${randomUUID()}` };
    await textsOf(
      { har, replayIgnore: ['t'] },
      `${url}/menu`,
      [`${url}/cart?t=${Date.now()}`, login],
      [`${url}/rpc`, rpc],
    );
    return filesIn(har);
  };
  const [first, second] = [await record(), await record()];
  drink = 'rum';
  const third = await record().finally(() => vi.useRealTimers());
  expect(changedIn(first, second)).toEqual([]);
  expect(changedIn(first, third)).toEqual(
    [/GET_menu\.\w+\.entry\.json$/, /GET_menu\.\w+\.json$/].map((name) => expect.stringMatching(name)),
  );
});

test.each([
  ['abc', 'aXc'],
  ['abc', 'ac'],
  ['ab', 'ba'],
  ['aab', 'aaab'],
  ['ab', 'X'],
])('the sequence %s, recorded again as %s, replays as that', async (before, after) => {
  const [answers, har] = [[...before, ...after], newFolder()];
  const url = await urlOf((_, res) => res.end(answers.shift()));
  for (const { length } of [before, after]) await textsOf({ har }, ...Array(length).fill(url));
  expect((await textsOf({ replay: har }, ...Array(after.length + 1).fill(url))).join('')).toBe(after + after.at(-1));
});

test('two recorders keep their different answers to one request, in whichever order they come', async () => {
  const [url, har] = [await urlOf((req, res) => res.end(req.headers['x-say'])), newFolder()];
  const record = async (one, other) => {
    await withProxy({ har }, (a) =>
      withProxy({ har }, (b) => a(url, { 'x-say': one }).then(() => b(url, { 'x-say': other }))),
    );
    return filesIn(har);
  };
  expect(changedIn(await record('a', 'b'), await record('b', 'a'))).toEqual([]);
  expect(await textsOf({ replay: har }, url, url)).toEqual(['a', 'b']);
});

test('users with keys of their own get their answers, also where those are alike and after a key has changed', async () => {
  let version = 1;
  const url = await urlOf((req, res) =>
    res.end(req.url === '/me' ? `${req.headers.authorization[7]}${version}` : 'same'),
  );
  const [har, keyOf] = [newFolder(), (user) => ({ authorization: `Bearer ${user}${randomBytes(16).toString('hex')}` })];
  const [ann, bob, renewed] = [keyOf('a'), keyOf('b'), keyOf('a')];
  const visit = (key) => ['/me', '/news'].map((target) => [url + target, key]);
  await withProxy({ har }, async (get) => {
    await textsOf({ har }, ...visit(ann), [`${url}/own`, ann]);
    for (const request of visit(bob)) await get(...request);
  });
  const texts = await textsOf({ replay: har }, ...visit(bob), ...visit(ann), [`${url}/own`, bob]);
  expect(texts).toEqual(['b1', 'same', 'a1', 'same', expect.stringContaining('for another user')]);
  const alone = newFolder();
  await textsOf({ har: alone }, ...visit(ann));
  version++;
  await textsOf({ har: alone }, ...visit(renewed));
  expect(await textsOf({ replay: alone }, ...visit(renewed))).toEqual(['a2', 'same']);
});

test("each user's token in a body has its entry, also where their answers are alike", async () => {
  const url = await urlOf((req, res) => res.end(req.method === 'GET' ? `{"token":"${randomUUID()}"}` : 'bye'));
  const visit = async (get, user) => (await get(`${url}/logout`, { body: (await get(`${url}/${user}`)).text })).text;
  const har = newFolder();
  for (const options of [{ har }, { replay: har }])
    expect(await withProxy(options, async (get) => [await visit(get, 'ann'), await visit(get, 'bob')])).toEqual([
      'bye',
      'bye',
    ]);
});

test("OAuth's code chooses the user, whatever the verifier beside it is", async () => {
  const users = new Map();
  const url = await urlOf(async (req, res) => {
    const code = req.method === 'GET' ? randomUUID() : new URLSearchParams(String(await req.toArray())).get('code');
    if (req.method === 'GET') users.set(code, req.url);
    res.setHeader('Location', `/back?code=${code}&state=1`).end(users.get(code));
  });
  const visit = async (get, user) => {
    const [code] = /code=[^&]+/.exec((await get(url + user)).headers.location);
    const body = `grant_type=authorization_code&${code}&code_verifier=${randomUUID()}`;
    return (await get(`${url}/token`, { 'content-type': 'application/x-www-form-urlencoded', body })).text;
  };
  const har = newFolder();
  await withProxy({ har }, (get) => visit(get, '/ann').then(() => visit(get, '/bob')));
  expect(await withProxy({ replay: har }, (get) => visit(get, '/bob'))).toBe('/bob');
});

test('the next request gets an edit, and a torn entry says so', async () => {
  const [url, har] = [await urlOf((_, res) => res.setHeader('Content-Type', 'text/html').end('tea')), newFolder()];
  await textsOf({ har }, `${url}/menu`);
  const [entry, body] = Object.keys(filesIn(har))
    .filter((name) => /menu/.test(name))
    .map((name) => har + name);
  const warnings = catchWarnings();
  await withProxy({ replay: har }, async (get) => {
    fs.writeFileSync(body, 'coffee');
    expect((await get(`${url}/menu`)).text).toBe('coffee');
    const edited = fs.readFileSync(entry, 'utf8').replace('200', '418');
    fs.writeFileSync(entry, edited);
    expect((await get(`${url}/menu`)).status).toBe(418);
    fs.writeFileSync(entry, edited.slice(0, 50));
    expect([(await get(`${url}/menu`)).status, warnings]).toEqual([
      502,
      [expect.stringMatching(/entry\.json:\d+:\d+ .*ends too early/)],
    ]);
    fs.writeFileSync(entry.replace('menu', 'copy'), edited.replace('/menu', '/copy'));
    await expect.poll(async () => (await get(`${url}/copy`)).text).toBe('coffee');
    fs.rmSync(body);
    expect((await get(`${url}/copy`)).status).toBe(502);
  });
});

test('a body past the limit is whole and masked in a folder, and in a HAR file is reported and refused', async () => {
  const secret = randomBytes(16).toString('hex');
  const events = `${`data: ${'tea '.repeat(300)}\n\n`.repeat(1000)}data: {"accessToken":"${secret}"}\n\n`;
  const headers = { 'Content-Type': 'text/event-stream', 'Content-Encoding': 'gzip' };
  const url = await urlOf((_, res) => res.writeHead(200, headers).end(zlib.gzipSync(events)));
  const [[folder, file], warnings] = [FORMS.map(([, newPlace]) => newPlace()), catchWarnings()];
  for (const har of [folder, file]) await textsOf({ har, maxRecordedBody: 1000 }, url);
  expect(warnings.filter((text) => !text.startsWith('Waiting'))).toEqual([
    expect.stringMatching(/^a\.har has only the beginning/),
  ]);
  const [text] = await textsOf({ replay: folder }, url);
  expect(text.replace(/__masked__\w*/, secret) === events && !text.includes(secret)).toBe(true);
  expect(await textsOf({ replay: file }, url)).toEqual([expect.stringContaining('was cut')]);
});

test('a large download that fails gives its disk space back at once', async () => {
  const url = await urlOf((_, res) => res.write('x'.repeat(5000), () => res.socket.end()));
  const [opens, warnings] = [vi.spyOn(fs, 'openSync'), catchWarnings()];
  await withProxy({ har: newFolder(), maxRecordedBody: 1000 }, async (get) => {
    const closes = vi.spyOn(fs, 'closeSync');
    await get(url);
    await expect.poll(() => warnings).toEqual([expect.stringContaining('was not added')]);
    const at = opens.mock.calls.findIndex(([, flags]) => flags === 'wx+');
    const since = closes.mock.calls.filter(
      (_, n) => closes.mock.invocationCallOrder[n] > opens.mock.invocationCallOrder[at],
    );
    expect(since).toContainEqual([opens.mock.results[at].value]);
  });
});

test('a body too large for memory replays from its file, whole and in ranges', async () => {
  const [url, har] = [await urlOf((_, res) => res.setHeader('Content-Type', 'video/mp4').end('0123')), newFolder()];
  await textsOf({ har }, url);
  const size = 33 * 2 ** 20;
  fs.truncateSync(har + Object.keys(filesIn(har)).find((name) => name.endsWith('.mp4')), size);
  await withProxy({ replay: har }, async (get) => {
    const part = await get(url, { range: 'bytes=1-2' });
    expect([part.text, part.headers['content-range'], (await get(url)).bytes.length]).toEqual([
      '12',
      `bytes 1-2/${size}`,
      size,
    ]);
  });
});

test("a folder's export replays as a HAR file, with each user's login", async () => {
  const [{ visit }, har] = [await appWithLogin(), newFolder()];
  await withProxy({ har }, (get) => visit(get, 'ann', '/me').then(() => visit(get, 'bob', '/me')));
  const replay = tempFile('a.har', harText(openFolder(har, expect.fail), 'mask'));
  expect(await withProxy({ replay }, (get) => visit(get, 'bob', '/me'))).toBe('/me of bob');
});

test('a folder that is absent, or holds no recording, is refused', async () => {
  await expect(textsOf({ replay: newFolder() })).rejects.toThrow(/Cannot read .*api: no such file/);
  await expect(textsOf({ replay: tempDir() })).rejects.toThrow(/holds no recording/);
});
