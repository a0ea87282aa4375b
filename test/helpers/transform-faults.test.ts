import { Transform } from 'node:stream';
import { gzipSync } from 'node:zlib';
import { transform } from 'mumpsimus';
import { expect, test } from 'vitest';
import { fetchVia, serving, setUp } from '../body/exchange.ts';
import { finished } from '../support/proxy.ts';

const oops = () => {
  throw new Error('oops');
};
const pass = (chunk, _encoding, done) => setImmediate(done, null, chunk);

test.each([
  ['throws', { transform: oops }, /oops/],
  ['rejects', { transform: async () => oops() }, /oops/],
  ['throws at the end', { transform: pass, flush: oops }, /oops/],
  ['rejects at the end', { transform: pass, flush: async () => oops() }, /oops/],
  ['gives objects', { objectMode: true, transform: (_chunk, _encoding, done) => pass({}, '', done) }, /text or bytes/],
  [
    'is destroyed',
    {
      transform() {
        this.destroy();
      },
    },
    /closed before its end/,
  ],
])('a stream that %s fails its exchange, with the cause', async (_title, options, cause) => {
  const { proxy, base } = await setUp(
    transform(() => new Transform(options)),
    serving('text/plain', gzipSync('a cat'), { 'Content-Encoding': 'gzip' }),
  );
  await expect(fetchVia(proxy, `${base}/`)).rejects.toThrow();
  expect((await finished(proxy)).error.message).toMatch(cause);
});
