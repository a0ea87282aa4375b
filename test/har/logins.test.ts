// Two users log in, in the ways that real servers have. Each keeps their own answers, and no secret is recorded.
import { randomBytes } from 'node:crypto';
import fs from 'node:fs';
import { dirname } from 'node:path';
import { describe, expect, test } from 'vitest';
import { httpOrigin, tempDir } from '../support/origins.ts';
import { catchWarnings, filesIn, newFolder, withProxy } from './kit.ts';

const random = () => `z${randomBytes(16).toString('hex')}9`;
const base64 = (value) => Buffer.from(JSON.stringify(value)).toString('base64url');
const cookieIn = ({ headers }) => headers['set-cookie']?.[0].split(';')[0];
const setting = (name) => (res, secret) => res.setHeader('Set-Cookie', `${name}=${secret}; Path=/`).end();
const withCookie = (answer) => ({ cookie: cookieIn(answer) });
const withBearer = (token) => ({ authorization: `Bearer ${token}` });

/** Records Ann and then Bob. In the other order, a replay gives each their name, and a recording changes no file. */
async function expectTwoUsers(secrets, visit) {
  const folder = newFolder();
  const visits = (options, ...users) =>
    withProxy(options, async (get) => {
      for (const user of users) expect((await visit(get, user)).text).toBe(user);
    });
  await visits({ har: folder }, 'ann', 'bob');
  const files = filesIn(folder);
  const text = Object.values(files).join();
  const decoded = text.replace(/eyJ[\w-]+/g, (part) => String(Buffer.from(part, 'base64url')));
  for (const secret of secrets.keys()) expect(decoded).not.toContain(secret);
  await visits({ replay: folder }, 'bob', 'ann');
  await visits({ har: folder }, 'bob', 'ann');
  expect(filesIn(folder)).toEqual(files);
  return folder;
}

/** `/login` gives a secret with `issue`. Any other path answers with the user whose secret the request holds. */
async function originOf(users, issue) {
  const port = await httpOrigin(async (req, res) => {
    const body = String(Buffer.concat(await req.toArray()));
    const said = `${req.url} ${req.rawHeaders} ${body}`.replace(/eyJ[\w-]+/, (part) => Buffer.from(part, 'base64url'));
    const known = [...users.keys()].find((secret) => said.includes(secret));
    if (req.url !== '/login') return res.end(users.get(known));
    const secret = known ?? random();
    users.set(secret, /user=(\w+)/.exec(body)?.[1]);
    return known ? res.end() : issue(res, secret);
  });
  return `http://127.0.0.1:${port}`;
}

const logIn = (get, url, user, headers) =>
  get(`${url}/login`, {
    body: `user=${user}&password=horse-9`,
    'content-type': 'application/x-www-form-urlencoded',
    ...headers,
  });

test.each([
  ['a cookie with any name', setting('wordpress_logged_in'), withCookie],
  [
    "Flask's cookie",
    (res, access) => setting('session')(res, `${base64({ access })}.${random().slice(0, 6)}.${random()}`),
    withCookie,
  ],
  ['a token that is the whole answer', (res, secret) => res.end(`3|${secret}`), ({ text }) => withBearer(text)],
  ...['data', 'tokenValue', 'auth_ticket', 'wristband'].map((name) => [
    `a token under "${name}"`,
    (res, secret) => res.end(JSON.stringify({ ok: 1, [name]: secret })),
    ({ text }) => withBearer(JSON.parse(text)[name]),
  ]),
  ...['JWT $', 'Token token="$"'].map((form) => [
    `Authorization: ${form}`,
    (res, token) => res.end(JSON.stringify({ token })),
    ({ text }) => ({ authorization: form.replace('$', JSON.parse(text).token) }),
  ]),
])('%s', async (_, issue, credentials) => {
  const users = new Map();
  const url = await originOf(users, issue);
  await expectTwoUsers(users, async (get, user) => get(`${url}/me`, credentials(await logIn(get, url, user))));
});

test('a session that a guest gets, and keeps through the login', async () => {
  const users = new Map();
  const url = await originOf(users, setting('connect.sid'));
  await expectTwoUsers(users, async (get, user) => {
    const cookie = cookieIn(await get(`${url}/login`));
    return get(`${url}/me`, { cookie: cookieIn(await logIn(get, url, user, { cookie })) ?? cookie });
  });
});

test.each([
  ['a URL', (url, key) => [`${url}/me?api_key=${key}`]],
  ['a header', (url, key) => [`${url}/me`, withBearer(key)]],
  ['a body', (url, key) => [`${url}/me`, { body: JSON.stringify({ refresh_token: key }) }]],
])('keys that the users bring in %s', async (_, requestOf) => {
  const keys = { ann: random(), bob: random() };
  const users = new Map(Object.entries(keys).map(([user, key]) => [key, user]));
  const url = await originOf(users);
  await expectTwoUsers(users, (get, user) => get(...requestOf(url, keys[user])));
});

test("a guest's miss is not sent with the session that a user has logged in to", async () => {
  const url = await originOf(new Map(), setting('connect.sid'));
  const options = { replay: newFolder(), replayMiss: 'record', home: tempDir() };
  await withProxy(options, async (get) => logIn(get, url, 'ann', withCookie(await get(`${url}/login`))));
  const { text } = await withProxy(options, async (get) => get(`${url}/me`, withCookie(await get(`${url}/login`))));
  expect(text).toContain('was not sent to the network');
});

test('two workers that record one script for two users store it once', async () => {
  const port = await httpOrigin((_, res) => res.setHeader('Content-Type', 'text/javascript').end('run()'));
  const har = newFolder();
  const load = (get) => get(`http://127.0.0.1:${port}/app.js`, { cookie: `session=${random()}` });
  await withProxy({ har }, (first) => withProxy({ har }, async (second) => [await load(first), await load(second)]));
  expect(Object.keys(filesIn(har)).filter((name) => name.endsWith('.js'))).toHaveLength(1);
});

test('a token in plain text under a wrong Content-Encoding is masked, and its answer replays', async () => {
  const port = await httpOrigin((_, res) => res.setHeader('Content-Encoding', 'utf-8').end(`{"token":"${random()}"}`));
  const [folder, visit] = [newFolder(), (get) => get(`http://127.0.0.1:${port}/`)];
  await withProxy({ har: folder }, visit);
  expect((await withProxy({ replay: folder }, visit)).text).toMatch(/^{"token":"__masked__\w+"}$/);
});

const places = [
  ['a folder', newFolder],
  ['a HAR file', () => `${tempDir()}/a.har`],
];
const writtenAt = (place) => JSON.stringify(filesIn(place.endsWith('/') ? place : `${dirname(place)}/`));

describe.each(places)('in %s', (_, placeOf) => {
  test.each([
    ['Authorization', (token) => withBearer(token)],
    ['a wrapped credential', (token) => ({ authorization: `Token token="${token}"` })],
    ['a cookie', (token) => ({ cookie: `band=${token}` })],
  ])('a token of any answer is masked once it comes back in %s', async (_, credentials) => {
    const [token, id] = [`${random()}/${random()}`, random()];
    const port = await httpOrigin((req, res) => {
      if (req.url === '/band') res.end(JSON.stringify({ wristband: token, id }).replace('/', '\\/'));
      else res.end(String(req.rawHeaders).includes(token) ? 'welcome' : 'who?');
    });
    const visit = (path) => async (get) => {
      const { wristband } = JSON.parse((await get(`http://127.0.0.1:${port}/band`)).text);
      expect((await get(`http://127.0.0.1:${port}${path}`, credentials(wristband))).text).toBe('welcome');
    };
    const [place, home] = [placeOf(), tempDir()];
    await withProxy({ har: place, home }, visit('/me'));
    await withProxy({ replay: place }, visit('/me'));
    await withProxy({ replay: place, replayMiss: 'record', home }, visit('/new'));
    for (const half of token.split('/')) expect(writtenAt(place)).not.toContain(half);
    expect(writtenAt(place)).toContain(id);
  });

  test('a URL that held such a token is masked too, and still replays', async () => {
    const token = random();
    const port = await httpOrigin((req, res) => res.end(req.url === '/' ? token : 'welcome'));
    const visit = async (get) => {
      const { text } = await get(`http://127.0.0.1:${port}/`);
      expect((await get(`http://127.0.0.1:${port}/a/${text}`)).text).toBe('welcome');
      await get(`http://127.0.0.1:${port}/me`, withBearer(text));
    };
    const place = placeOf();
    await withProxy({ har: place }, visit);
    expect(writtenAt(place)).not.toContain(token);
    await withProxy({ replay: place }, visit);
  });

  test('a path that comes back in a cookie stays', async () => {
    const page = `/items/${random()}`;
    const port = await httpOrigin((_, res) => res.end(page));
    const place = placeOf();
    await withProxy({ har: place }, async (get) => {
      await get(`http://127.0.0.1:${port}${page}`);
      await get(`http://127.0.0.1:${port}/cart`, { cookie: `back=${encodeURIComponent(page)}` });
    });
    expect((await withProxy({ replay: place }, (get) => get(`http://127.0.0.1:${port}${page}`))).text).toBe(page);
  });

  test('a body that is falsely labelled gzip is left out, and the warning says why', async () => {
    const port = await httpOrigin((_, res) => res.setHeader('Content-Encoding', 'gzip').end('plain words'));
    const [place, warnings] = [placeOf(), catchWarnings()];
    await withProxy({ har: place }, (get) => get(`http://127.0.0.1:${port}/a`));
    expect(warnings).toEqual([expect.stringMatching(/^GET http:\S+\/a .*it does not start as gzip does\.$/)]);
    expect(writtenAt(place)).not.toContain('plain words');
  });
});

describe('a token that comes back is masked in an earlier answer', () => {
  /** `between` runs when the token has been given out, and `after` when it has come back. */
  async function visit(place, between, after = () => {}) {
    const token = random();
    const port = await httpOrigin((req, res) => res.end(req.url === '/band' ? token : 'welcome'));
    await withProxy({ har: place }, async (get) => {
      const open = (path, headers) => get(`http://127.0.0.1:${port}${path}`, headers);
      await open('/band');
      await between(open, token);
      await open('/me', withBearer(token));
      after();
    });
    return token;
  }
  const fileIn = (folder, pattern) =>
    folder + fs.readdirSync(folder, { recursive: true }).find((name) => pattern.test(name));

  test('of a HAR file that the recording has left', async () => {
    const [file, warnings] = [`${tempDir()}/a.har`, catchWarnings()];
    const token = await visit(file, async (open) => {
      fs.appendFileSync(file, '\n\n');
      await open('/other');
    });
    expect(warnings).toEqual([expect.stringContaining('goes on in')]);
    expect(writtenAt(file)).not.toContain(token);
  });

  test('whose body is large, which is kept', async () => {
    const [folder, size] = [newFolder(), 33 * 2 ** 20];
    const body = () => fileIn(folder, /film(?!.*entry\.json$)/);
    const token = await visit(folder, async (open, token) => {
      await open(`/film/${token}`);
      fs.truncateSync(body(), size);
    });
    expect(fs.statSync(body()).size).toBe(size);
    fs.unlinkSync(body());
    expect(writtenAt(folder)).not.toContain(token);
  });

  test('whose entry was deleted by hand', async () => {
    const [folder, warnings] = [newFolder(), catchWarnings()];
    await visit(folder, async (open, token) => {
      await open(`/gone/${token}`);
      fs.unlinkSync(fileIn(folder, /gone.*entry\.json$/));
    });
    expect(warnings).toEqual([]);
    expect(writtenAt(folder)).toContain('/me');
  });

  test('once a broken entry is mended, and no exchange is lost until then', async () => {
    const [folder, warnings] = [newFolder(), catchWarnings()];
    let mend;
    const spoil = () => {
      const file = fileIn(folder, /band.*entry\.json$/);
      const text = fs.readFileSync(file);
      fs.writeFileSync(file, '{');
      mend = () => fs.writeFileSync(file, text);
    };
    const token = await visit(folder, spoil, () => mend());
    expect(warnings).toEqual([expect.stringMatching(/still holds a secret.*not valid JSON/)]);
    expect(writtenAt(folder)).toContain('/me');
    expect(writtenAt(folder)).not.toContain(token);
  });
});

test('a Basic login, where a third user gets neither answer', async () => {
  const users = new Map(['ann', 'bob'].map((user) => [btoa(`${user}:horse-9`), user]));
  const url = await originOf(users);
  const visit = (get, user) => get(`${url}/me`, { authorization: `Basic ${btoa(`${user}:horse-9`)}` });
  const replay = await expectTwoUsers(users, visit);
  expect((await withProxy({ replay }, (get) => visit(get, 'eve'))).text).toContain('only for another user');
});

test("an ID token has the new login's nonce, and a SOAP answer the new message's id", async () => {
  let nonce;
  const port = await httpOrigin(async (req, res) => {
    nonce = new URL(req.url, 'http://a').searchParams.get('nonce') ?? nonce;
    if (req.url === '/token')
      return res.end(`{"id_token":"${base64({ alg: 'HS256' })}.${base64({ nonce })}.${random()}"}`);
    res.end(String(Buffer.concat(await req.toArray())).replaceAll('MessageID', 'RelatesTo'));
  });
  const url = `http://127.0.0.1:${port}`;
  const visit = async (get) => {
    const [sent, id] = [`${random()}==`, `urn:uuid:${crypto.randomUUID()}`];
    await get(`${url}/authorize?response_type=code&nonce=${encodeURIComponent(sent)}`);
    const claims = JSON.parse((await get(`${url}/token`)).text).id_token.split('.')[1];
    expect(JSON.parse(Buffer.from(claims, 'base64url'))).toEqual({ nonce: sent });
    expect((await get(`${url}/soap`, { body: `<MessageID>${id}</MessageID>` })).text).toContain(id);
  };
  const [folder, replayIgnore] = [newFolder(), ['MessageID']];
  await withProxy({ har: folder, replayIgnore }, visit);
  await withProxy({ replay: folder, replayIgnore }, visit);
});
