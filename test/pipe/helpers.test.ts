import { once } from 'node:events';
import fs from 'node:fs';
import net from 'node:net';
import path from 'node:path';
import { text } from 'node:stream/consumers';
import zlib from 'node:zlib';
import { pipeBody, pipeHeaders } from 'mumpsimus';
import { describe, expect, test } from 'vitest';
import { curl, get, send } from '../support/clients.ts';
import { startDaemon } from '../support/daemon.ts';
import { httpOrigin, httpsOrigin, ok, rawOrigin, serve, tempDir } from '../support/origins.ts';
import { finished, startProxy } from '../support/proxy.ts';
import { binary } from './kit.ts';

const UPPER = 'tr a-z A-Z';
const page = (body, fields = '') => rawOrigin(() => ok(body, fields));
const notesOf = async (proxy) => ((await finished(proxy)).notes ?? []).map((note) => note.text).join('\n');

async function echo(req, res) {
  const seen = { line: `${req.method} ${req.url}`, headers: req.headers, raw: req.rawHeaders, body: await text(req) };
  res.writeHead(200, ['X-Shop', 'open', 'Set-Cookie', 'a=1', 'Set-Cookie', 'b=2']).end(JSON.stringify(seen));
}

describe('pipeBody', () => {
  test('gives the command the decoded body, and is credited with the change', async () => {
    const port = await page(zlib.gzipSync('hello').toString('latin1'), 'Content-Encoding: gzip\r\n');
    const proxy = await startProxy(pipeBody(`${UPPER}; printf !`));
    expect((await curl(proxy, `http://localhost:${port}/`, '--compressed')).text).toBe('HELLO!');
    expect((await finished(proxy)).changes).toContainEqual(
      expect.objectContaining({ helper: 'pipeBody', part: 'body' }),
    );
  });

  test('carries a large binary body, whether or not the command reads it', async () => {
    const url = `http://localhost:${await page(binary(3_000_000), 'Content-Type: image/png\r\n')}/`;
    const { body } = await curl(await startProxy(pipeBody('cat; printf end')), url);
    expect(body.toString('latin1') === `${binary(3_000_000)}end`).toBe(true);
    expect((await curl(await startProxy(pipeBody('printf new')), url)).text).toBe('new');
  });

  test.each([['type:image'], [(req) => req.path === '/image']])('runs only where %s holds', async (filter) => {
    const port = await httpOrigin((req, res) => res.setHeader('Content-Type', `${req.url.slice(1)}/x`).end('body'));
    const proxy = await startProxy(pipeBody(UPPER, filter));
    expect((await curl(proxy, `http://localhost:${port}/image`)).text).toBe('BODY');
    expect((await curl(proxy, `http://localhost:${port}/text`)).text).toBe('body');
  });

  test.each([
    ["echo half; printf 'no\\033[2J luck' >&2; exit 3", /exited with status 3: no\\u001b\[2J luck/],
    ['no-such-command-here', /was not found/],
    ['yes', /more than the limit of 1000 B/],
  ])('leaves the body when %s fails, and says why', async (command, reason) => {
    const proxy = await startProxy(pipeBody(command), { maxRuleBody: 1000 });
    expect(await curl(proxy, `http://localhost:${await page('body')}/`)).toMatchObject({ status: 200, text: 'body' });
    expect(await notesOf(proxy)).toMatch(reason);
  });

  test('does not wait for a job that the command leaves behind', async () => {
    const flag = path.join(tempDir(), 'running');
    const job = `touch ${flag}; (while [ -e ${flag} ]; do sleep 0.1; done) > /dev/null &`;
    const proxy = await startProxy(pipeBody(`${job} ${UPPER}`));
    expect((await curl(proxy, `http://localhost:${await page('body')}/`)).text).toBe('BODY');
  });
});

describe('pipeHeaders', () => {
  test.each(['--http1.1', '--http2'])('edits the request and the response of a %s client', async (version) => {
    const script = 's,^POST /old,PUT /new,; s/200 OK/201 Made/; s/open/shut/; /^cookie:/Id; /b=2/d';
    const proxy = await startProxy(pipeHeaders(`sed '${script}'; echo 'X-New: 1'`));
    const url = `https://localhost:${await httpsOrigin(echo)}/old?q`;
    const reply = await curl(proxy, url, version, '-d', 'open', '-b', 'id=1', '-H', 'X-Door: open');
    const seen = JSON.parse(reply.text);
    expect(seen).toMatchObject({ line: 'PUT /new?q', body: 'open', headers: { 'x-door': 'shut', 'x-new': '1' } });
    expect(seen.headers.cookie).toBeUndefined();
    expect([reply.status, reply.header('x-shop'), reply.header('x-new')]).toEqual([201, 'shut', '1']);
    expect(reply.head.match(/^set-cookie: .*/gim)).toEqual([expect.stringMatching(/a=1/)]);
    const credited = (await finished(proxy)).changes.map(({ helper, side }) => `${helper} ${side}`);
    expect(new Set(credited)).toEqual(new Set(['pipeHeaders request', 'pipeHeaders response']));
  });

  test('shows names as they were sent, and leaves the other headers as they are', async () => {
    const proxy = await startProxy(
      pipeHeaders("sed 's/^X-Shop: .*/X-Shop: shut/; s/^X-Door: .*/X-Door: shut/'; echo X-NEW: 1"),
    );
    const fields = ['x-TWICE: 1', 'X-Door: open', 'X-twice: 2'].flatMap((field) => ['-H', field]);
    const reply = await curl(proxy, `http://localhost:${await httpOrigin(echo)}/`, ...fields);
    expect(JSON.parse(reply.text).raw.join()).toContain('x-TWICE,1,X-Door,shut,X-twice,2');
    expect(reply.head).toContain('X-NEW: 1');
    expect(reply.head).toContain('X-Shop: shut\r\nSet-Cookie: a=1\r\nSet-Cookie: b=2\r\n');
  });

  test('cannot change the framing', async () => {
    const proxy = await startProxy(pipeHeaders("grep -vi '^content-length'; echo 'Content-Length: 1'"));
    const reply = await curl(proxy, `http://localhost:${await httpOrigin(echo)}/`, '-d', 'whole');
    expect(JSON.parse(reply.text).body).toBe('whole');
    expect(await notesOf(proxy)).toMatch(/change to Content-Length is left out/);
  });

  test.each([
    ['sed s/open/shut/; exit 1', /exited with status 1/],
    [`cat; printf 'X: \\033'`, /is not a header/],
    ['echo hello', /wrote no header block/],
    ["sed 's, /, elsewhere/,'", /does not start with "\/"/],
  ])('leaves the headers when %s fails, and says why', async (command, reason) => {
    const proxy = await startProxy(pipeHeaders(command));
    const reply = await curl(proxy, `http://localhost:${await httpOrigin(echo)}/a`);
    expect([JSON.parse(reply.text).line, reply.header('x-shop')]).toEqual(['GET /a', 'open']);
    expect(await notesOf(proxy)).toMatch(reason);
  });
});

describe.each(Object.entries({ pipeBody, pipeHeaders }))('%s', (_, helper) => {
  test('refuses what is no command', () => {
    for (const command of [' ', ['cat'], undefined]) expect(() => helper(command)).toThrow(/takes a shell command/);
  });

  test("ends the command's processes when the client leaves, even those that ignore SIGTERM", async () => {
    const witness = net.createServer();
    const stay = `process.on("SIGTERM", () => {}); net.connect(${await serve(witness)}, "127.0.0.1")`;
    const proxy = await startProxy(helper(`'${process.execPath}' -e '${stay}' | cat`));
    const client = send(proxy, get(await page('body')));
    const [socket] = await once(witness, 'connection');
    client.socket.resetAndDestroy();
    await once(socket.resume(), 'close');
    expect(await finished(proxy)).toMatchObject({ state: 'failed' });
    expect(await notesOf(proxy)).not.toMatch(/The command `/);
  });
});

test("commands run in the site file's folder, get traffic only as data, and report on the terminal", async () => {
  const site = `export default ({ pipeBody, pipeHeaders }) =>
    [pipeHeaders('sed -f edit.sed'), pipeBody('sed -f edit.sed; env > env.txt'), pipeBody('exit 7')];`;
  const daemon = await startDaemon({ sites: { 'localhost.js': site, 'edit.sed': 's/old/new/\n' } });
  const bait = '$(>made-by-traffic)';
  const reply = await curl(daemon, `http://localhost:${await page(`old ${bait}`, `X-Age: old ${bait}\r\n`)}/${bait}`);
  expect([reply.text, reply.header('x-age')]).toEqual([`new ${bait}`, `new ${bait}`]);
  const folder = path.join(daemon.home, 'sites');
  expect(fs.readdirSync(folder).sort()).toEqual(['edit.sed', 'env.txt', 'localhost.js']);
  expect(fs.readFileSync(path.join(folder, 'env.txt'), 'utf8')).not.toContain('made-by-traffic');
  await daemon.until(/`exit 7` exited with status 7/);
});
