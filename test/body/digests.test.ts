// A digest describes the bytes that came, so it goes when they change and stays when they do not.
import { replace, replaceRequest } from 'mumpsimus';
import { describe, expect, test } from 'vitest';
import { serving, through } from './exchange.ts';

const NAMES = ['content-md5', 'digest', 'content-digest', 'repr-digest', 'unencoded-digest'];
const DIGESTS = Object.fromEntries(NAMES.map((name) => [name, 'old']));
const digestsIn = (headers) => NAMES.filter((name) => name in headers);

describe.each([
  ['a changed', 'cat', 'a tiger', []],
  ['an unchanged', 'dog', 'a cat', NAMES],
])('the digests of %s body', (_title, search, text, kept) => {
  test('in a response', async () => {
    const reply = await through(replace(search, 'tiger'), serving('text/plain', 'a cat', DIGESTS));
    expect([reply.text, digestsIn(reply.headers)]).toEqual([text, kept]);
  });

  test('in a request', async () => {
    const post = { method: 'POST', headers: { 'content-type': 'text/plain', ...DIGESTS }, body: 'a cat' };
    const { sent } = await through(replaceRequest(search, 'tiger'), undefined, post);
    expect([String(sent.body), digestsIn(sent.headers)]).toEqual([text, kept]);
  });
});
