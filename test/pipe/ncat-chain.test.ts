import zlib from 'node:zlib';
import { expect, test } from 'vitest';
import { needs } from '../support/needs.ts';
import { closedPort, h2Origin, httpOrigin, identity, tempFile } from '../support/origins.ts';
import { binary, PIPE, shell, start } from './kit.ts';

const CURL = "curl -q -sS -m 20 --noproxy '*'";

async function listen(chain) {
  const port = await closedPort();
  const ncat = start(needs('ncat', 'curl'), ['-v', '-lk', '127.0.0.1', String(port), '-c', chain]);
  await ncat.stderr.until(/Listening on/);
  return { url: `http://127.0.0.1:${port}`, stderr: ncat.stderr };
}

function page(req, res) {
  const body = zlib.gzipSync(`hello ${req.headers['user-agent']}\n`);
  res.writeHead(200, { 'Content-Type': 'text/plain', 'Content-Encoding': 'gzip' }).end(body);
}

test('log | ncat | log -v is a proxy for curl', async () => {
  const origin = await httpOrigin((req, res) => req.pipe(res.setHeader('X-Path', req.url)));
  const { url, stderr } = await listen(`${PIPE} log | ncat 127.0.0.1 ${origin} | ${PIPE} log -v`);
  const sent = binary(300_000);
  const { code, stdout } = await shell(`${CURL} --data-binary @- ${url}/one ${url}/two`, sent);
  expect([code, stdout === sent + sent]).toEqual([0, true]);
  expect(await stderr.until(/X-Path: \/two\n/)).toMatch(
    /> POST \/one HTTP\/1.1\n< HTTP\/1.1 200 OK\n< X-Path: \/one\n.*> POST \/two HTTP\/1.1\n/s,
  );
});

test('a chain rewrites both ways, with HEAD and GET on one connection', async () => {
  const origin = await httpOrigin(page);
  const { url } = await listen(
    `${PIPE} headers -c 'sed s/curl.*/robot/' | ncat 127.0.0.1 ${origin} | ${PIPE} body -c 'tr a-z A-Z'`,
  );
  const { stdout } = await shell(`${CURL} -I ${url} --next --noproxy '*' -m 20 -w '%{num_connects}' ${url}`);
  expect(stdout).toMatch(/^HTTP\/1.1 200 OK\r\n.*\r\n\r\nHELLO ROBOT\n0$/s);
});

test("curl -i's output is read, over either version of HTTP", async () => {
  const ca = tempFile('origin.crt', identity.cert);
  const edit = (flags) => shell(`${CURL} -i -A me ${flags} | ${PIPE} body -c 'tr a-z A-Z'`);
  const results = await Promise.all([
    edit(`http://127.0.0.1:${await httpOrigin(page)}`),
    edit(`--raw http://127.0.0.1:${await httpOrigin(page)}`),
    edit(`--cacert ${ca} https://127.0.0.1:${await h2Origin(page)}`),
  ]);
  for (const { stdout } of results) expect(stdout).toMatch(/\r\nContent-Length: 9\r\n\r\nHELLO ME\n$/);
  expect(results.map(({ stdout }) => stdout.split(' ')[0])).toEqual(['HTTP/1.1', 'HTTP/1.1', 'HTTP/2']);
});
