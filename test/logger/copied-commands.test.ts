import { execFile } from 'node:child_process';
import fs from 'node:fs';
import { promisify } from 'node:util';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { pairsOf } from '../../src/http/headers.ts';
import { curlCommand } from '../../web-logger/src/copy/curl.ts';
import { fetchCall } from '../../web-logger/src/copy/fetch.ts';
import { tempDir, tempFile } from '../support/origins.ts';
import { originWith } from './support.ts';

const NASTY = [
  "'",
  '"',
  '$(touch ran)',
  '`touch ran`',
  '\\',
  '%s',
  '!',
  ' ',
  '@file',
  '-',
  ';',
  '*',
  '\t',
  'n',
  '\xc3\xa9',
  '\xff',
];
const nasty = (...more) =>
  fc.array(fc.constantFrom(...NASTY, ...more), { maxLength: 8 }).map((parts) => parts.join(''));

/** Runs the command in an empty folder, which must stay empty. */
async function runIn(shell, command) {
  const cwd = tempDir();
  await promisify(execFile)(shell, [tempFile('copied.sh', command)], { cwd, env: { PATH: process.env.PATH } });
  expect(fs.readdirSync(cwd)).toEqual([]);
}

test.each(['sh', 'bash'])('a curl command sends the same request from %s, whatever its text', async (shell) => {
  const origin = await originWith();
  const bodies = nasty('\n', '\r\n', '\0', '\x1b[201~');
  const property = fc.asyncProperty(
    fc.constantFrom('POST', 'PUT', 'GET'),
    nasty(),
    bodies,
    async (method, text, bodyText) => {
      const target = `/a/../{b,c}/[1-2]?q='$(touch%20ran)'&r=!`;
      const headers = ['Host', `localhost:${origin.port}`, 'X-Text', text.trim(), "X-`'$", '1', 'X-Text', 'again'];
      const body = Buffer.from(bodyText, 'latin1');
      const command = curlCommand({ method, url: origin.url + target, headers, body });
      expect(command).not.toMatch(/[^\P{Cc}\n]/u);
      await runIn(shell, command);
      const length = body.length > 0 ? ['Content-Length', String(body.length)] : [];
      expect(origin.seen.at(-1)).toEqual({ method, url: target, headers: [...headers, ...length], body });
    },
  );
  await fc.assert(property, { seed: 5, numRuns: 25 });
});

test('a curl command carries a body that is too long for an argument, a HEAD, and an empty POST', async () => {
  const origin = await originWith();
  const requests = [
    { method: 'POST', headers: ['Content-Length', '1500000'], body: Buffer.alloc(1_500_000, 'a') },
    { method: 'HEAD', headers: [], body: Buffer.alloc(0) },
    { method: 'POST', headers: ['Content-Length', '0'], body: Buffer.alloc(0) },
  ];
  for (const request of requests) {
    await runIn('sh', curlCommand({ ...request, url: `${origin.url}/` }));
    const { method, headers, body } = origin.seen.at(-1);
    expect([method, headers.slice(2), body.equals(request.body)]).toEqual([request.method, request.headers, true]);
  }
});

test('what only an imported file can hold never becomes an option or a file name for curl', () => {
  const request = {
    method: 'GET',
    url: 'http://shop.localhost/',
    headers: ['@notes.txt', '', 'A', 'b\r\nC: d'],
    body: Buffer.alloc(0),
  };
  expect(curlCommand(request)).not.toMatch(/notes|C: d/);
  for (const url of ['file:///notes.txt', '-onotes.txt'])
    expect(() => curlCommand({ ...request, url })).toThrow(/http/);
});

test('a fetch call sends the same method, header values and body', async () => {
  const origin = await originWith();
  const property = fc.asyncProperty(
    nasty(),
    nasty('\n', '\0', '\xef\xbb\xbf', '\xe2\x80\xa8'),
    async (text, bodyText) => {
      const body = Buffer.from(bodyText, 'latin1');
      const headers = ['Connection', 'keep-alive', 'Content-Length', '1', 'X-Text', text.trim()];
      const call = fetchCall({ method: 'PATCH', url: `${origin.url}/a?b=c`, headers, body });
      await new Function(`return async () => { ${call} }`)()();
      expect(origin.seen.at(-1)).toMatchObject({ method: 'PATCH', url: '/a?b=c', body });
      expect(pairsOf(origin.seen.at(-1).headers)).toContainEqual(['X-Text', text.trim()]);
    },
  );
  await fc.assert(property, { seed: 5, numRuns: 25 });
});
