import fc from 'fast-check';
import { expect, test } from 'vitest';
import { DEFAULTS } from '../../src/http/options.ts';
import { TrafficStore } from '../../src/traffic/store.ts';
import { fuzzing } from '../fuzz/runs.ts';
import { bodyOf, exchange } from './records.ts';

/** What the store gives back for a record that finished unseen. */
function stored(record) {
  const store = new TrafficStore(DEFAULTS);
  store.add(record);
  store.finished(record);
  return store.get(record.id);
}

test('a field that the store has never heard of survives packing, at any depth', () => {
  const leaves = [fc.string({ unit: 'binary' }), fc.double(), fc.integer(), fc.boolean(), fc.date()];
  const values = [...leaves, fc.constantFrom(null, undefined, '\ud800'), fc.uint8Array().map(Buffer.from)];
  const anything = fc.anything({ values, key: fc.constantFrom('a', 'body', 'client', 'chunks'), maxDepth: 4 });
  fc.assert(
    fc.property(anything, anything, (outer, inner) => {
      const record = exchange({ body: 'text', outer });
      Object.assign(record.response.body, { inner });
      const unpacked = stored(record);
      expect(unpacked).not.toBe(record);
      expect(unpacked).toStrictEqual(record);
    }),
    fuzzing(),
  );
});

test('what was shared is still shared', () => {
  const record = exchange({ requestBody: 'sent', client: { address: '127.0.0.1', port: 1 } });
  record.sentRequest = { ...record.request };
  record.originResponse = { ...record.response, body: bodyOf('other') };
  const unpacked = stored(record);
  expect(unpacked.request.body).not.toBe(record.request.body);
  expect(unpacked.sentRequest.body).toBe(unpacked.request.body);
  expect(unpacked.originResponse.body).not.toBe(unpacked.response.body);
  expect(unpacked.client).toBe(record.client);
});

test('a record that is too large, too wide or circular is kept as it is', () => {
  const circle = {};
  Object.assign(circle, { left: circle, right: circle });
  for (const more of [{ body: 'x'.repeat(1 << 20) }, { headers: Array(20_000).fill('a') }, { circle }]) {
    const record = exchange(more);
    expect(stored(record)).toBe(record);
  }
});
