// The relay between two streams, fed with exact bytes.
import { Duplex } from 'node:stream';
import { setImmediate as nextTurn } from 'node:timers/promises';
import zlib from 'node:zlib';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { Sender } from 'ws';
import { relayWebSocket } from '../../src/messages/websocket/websocket.ts';

const frame = (data, options = {}) =>
  Buffer.concat(Sender.frame(Buffer.from(data), { fin: true, opcode: 1, mask: true, readOnly: true, ...options }));

const deflated = (data, options = {}) =>
  zlib.deflateRawSync(data, { finishFlush: zlib.constants.Z_SYNC_FLUSH, ...options }).subarray(0, -4);

function start({ edit = undefined, write = (done) => done(), ...options } = {}) {
  const [written, seen, notes] = [[], [], []];
  const client = new Duplex({ read() {}, write: (_chunk, _encoding, done) => done() });
  const origin = new Duplex({
    read() {},
    write(chunk, _encoding, done) {
      written.push(chunk);
      write(done);
    },
  });
  const relayed = relayWebSocket(client, origin, {
    extensions: 'permessage-deflate',
    editors: edit ? [{ edit, context: { changed() {}, warn: (error) => notes.push(error) } }] : [],
    maxMessage: 1 << 20,
    maxRecorded: 1 << 20,
    record: (message) => seen.push(message),
    note: (text) => notes.push(text),
    ...options,
  });
  return { client, origin, written, seen, notes, relayed };
}

async function relay(chunks, options?) {
  const { client, origin, written, ...rest } = start(options);
  for (const chunk of [...chunks, null]) {
    client.push(chunk);
    await nextTurn();
  }
  await new Promise((resolve) => (origin.writableFinished ? resolve() : origin.on('finish', resolve)));
  return { bytes: Buffer.concat(written), ...rest };
}

function cut(bytes, places) {
  const ends = [...new Set(places.map((place) => place % (bytes.length + 1)))].sort((a, b) => a - b);
  return [...ends, bytes.length].map((end, i) => bytes.subarray(ends[i - 1] ?? 0, end));
}

const places = fc.array(fc.nat(), { maxLength: 8 });
const MODES = [
  ['without editors', undefined],
  ['with an editor that changes nothing', () => {}],
];

test.each(MODES)('%s, any messages in any fragments and chunks pass exactly and are recorded', async (_, edit) => {
  const text = fc.oneof(
    fc.string({ unit: 'grapheme' }),
    fc.constantFrom(125, 126, 65536).map((n) => 'x'.repeat(n)),
  );
  const messages = fc.array(fc.record({ text, compress: fc.boolean(), places }), { maxLength: 5 });
  const property = fc.asyncProperty(messages, places, async (sent, chunking) => {
    let dictionary = Buffer.from(' ');
    const frames = sent.flatMap(({ text, compress, places }, nth) => {
      const first = !sent.slice(0, nth).some((each) => each.compress);
      const payload = compress ? deflated(text, first ? {} : { dictionary }) : Buffer.from(text);
      if (compress) dictionary = Buffer.concat([dictionary, Buffer.from(text)]).subarray(first ? 1 : 0);
      return cut(payload, places).map((part, i, all) =>
        frame(part, { opcode: i ? 0 : 1, rsv1: compress && !i, fin: i === all.length - 1 }),
      );
    });
    const wire = Buffer.concat(frames);
    const { bytes, seen, notes } = await relay(cut(wire, chunking), { edit });
    expect([bytes.equals(wire), notes]).toEqual([true, []]);
    expect(seen.map(({ data }) => data)).toEqual(sent.map(({ text }) => text));
  });
  await fc.assert(property, { seed: 7, numRuns: 120 });
});

test.each(MODES)('%s, any bytes at all pass', async (_, edit) => {
  const starts = fc.constantFrom([0x81, 3], [0x01, 0x82], [0xc1, 4], [0x80, 1], [0x88, 2], [0x82, 126, 0], []);
  const junk = fc.array(fc.tuple(starts, fc.uint8Array({ maxLength: 6 })), { maxLength: 5 });
  const property = fc.asyncProperty(junk, places, async (pieces, chunking) => {
    const wire = Buffer.concat(pieces.flat().map((each) => Buffer.from(each)));
    const { bytes } = await relay(cut(wire, chunking), { edit });
    // An editor's wait lets a control frame overtake the fragments before it.
    expect(edit ? bytes.sort() : bytes).toEqual(edit ? Buffer.from(wire).sort() : wire);
  });
  await fc.assert(property, { seed: 8, numRuns: 400 });
});

test.each([
  [frame('x', { opcode: 3 }), /unknown opcode 3/],
  [Buffer.from([0xa1, 0]), /reserved bit/],
  [frame('x', { opcode: 0 }), /out of order/],
  [frame('x'.repeat(126), { opcode: 9 }), /control frame/],
  [Buffer.from([0x82, 127, ...Array(8).fill(0xff)]), /impossible length/],
  [frame([0xff, 0xff], { rsv1: true }), /cannot be decompressed/],
  [Buffer.concat([frame([0xff], { rsv1: true, fin: false }), frame('', { opcode: 0 })]), /cannot be decompressed/],
])('a frame that cannot be read ends the recording with a note, and not the relay (%#)', async (bad, reason) => {
  for (const [, edit] of MODES) {
    const chunks = [frame('before'), Buffer.concat([bad, frame('after'), Buffer.from([0x81])]), frame('later')];
    const { bytes, seen, notes } = await relay(chunks, { edit });
    expect(bytes).toEqual(Buffer.concat(chunks));
    expect(seen.map(({ data }) => data)).toEqual(['before']);
    expect(notes).toEqual([expect.stringMatching(reason)]);
  }
});

test('a ping between fragments does not wait for the message', async () => {
  const [first, ping, last] = [frame('a', { fin: false }), frame('?', { opcode: 9 }), frame('b', { opcode: 0 })];
  const { bytes, seen } = await relay([first, ping.subarray(0, 3), ping.subarray(3), last], { edit() {} });
  expect(bytes).toEqual(Buffer.concat([ping, first, last]));
  expect(seen).toEqual([{ from: 'client', type: 'text', data: 'ab', size: 2 }]);
});

test('a message that ends its deflate stream, and the next one that refers to it, are read', async () => {
  const text = 'the same words, and again the same words';
  const final = Buffer.concat([zlib.deflateRawSync(text), Buffer.from([0])]);
  const fragments = [frame(final, { rsv1: true, fin: false }), frame('', { opcode: 0 })];
  const next = frame(deflated(text, { dictionary: Buffer.from(text) }), { rsv1: true });
  const { seen } = await relay([frame(final, { rsv1: true }), ...fragments, next]);
  expect(seen.map(({ data }) => data)).toEqual([text, text, text]);
});

test('text that is not UTF-8 is not given to editors', async () => {
  const wire = frame([0x61, 0xff]);
  expect((await relay([wire], { edit: () => 'fixed' })).bytes).toEqual(wire);
});

test('a long text is cut in the record between characters', async () => {
  const { seen } = await relay([frame('ab🐈🐈')], { maxRecorded: 7 });
  expect(seen).toEqual([{ from: 'client', type: 'text', data: 'ab🐈', size: 10, truncated: true }]);
});

test.each([
  ['a receiver that does not read', (gate) => ({ write: (done) => gate.then(() => done()) })],
  ['an editor that has not answered', (gate) => ({ edit: () => gate })],
])('%s holds the sender back', async (_, optionsFor) => {
  let open = () => {};
  const { client, written, seen } = start(optionsFor(new Promise((resolve) => (open = resolve))));
  const message = frame('x'.repeat(100_000));
  for (let i = 0; i < 20; i++) {
    client.push(message);
    await nextTurn();
  }
  expect(client.readableLength).toBe(19 * message.length);
  open();
  await expect.poll(() => [seen.length, written.length]).toEqual([20, 20]);
});

test('the relay is over only when what a closed socket said has left its editor', async () => {
  const { client, written, relayed } = start({
    edit: () => new Promise((resolve) => client.on('close', () => setImmediate(resolve))),
  });
  const last = frame('last words');
  client.push(last);
  await nextTurn();
  client.destroy();
  await relayed;
  expect(written).toEqual([last]);
});
