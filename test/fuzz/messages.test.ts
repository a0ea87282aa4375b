// WebSocket frames and event streams.
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { Editing } from '../../src/messages/editing.ts';
import { editEvents } from '../../src/messages/sse/editor.ts';
import { makeFrame } from '../../src/messages/websocket/frames.ts';
import { WebSocketRelay } from '../../src/messages/websocket/relay.ts';
import { sizes, textOf } from '../body/in-parts.ts';
import { bytes, cut } from '../body/samples.ts';
import { fuzzing } from './runs.ts';

const editorOf = (edit, maxRuleBody) => ({ edit, context: { maxRuleBody, note() {}, warn() {}, changed() {} } });

async function relayed(pieces, edit, compression?, limit = 100) {
  const sent = [];
  const recorded = [];
  const relay = new WebSocketRelay({
    from: 'origin',
    compression,
    editing: edit && new Editing([editorOf(edit, limit)]),
    maxMessage: limit,
    maxRecorded: 100,
    record: (message) => recorded.push(message),
    note() {},
    send: (chunk) => void sent.push(Buffer.from(chunk)),
  });
  for (const piece of pieces) await relay.take(piece);
  await relay.end();
  return { sent: Buffer.concat(sent), recorded };
}

const frame = fc
  .record({
    opcode: fc.constantFrom(0, 1, 1, 2, 2, 8, 9),
    fin: fc.constantFrom(true, true, true, false),
    mask: fc.boolean(),
    payload: fc.uint8Array({ maxLength: 140, size: 'max' }),
    compressed: fc.constantFrom(0, 0, 0, 0x40),
  })
  .map(({ payload, compressed, ...options }) => {
    const made = makeFrame(Buffer.from(payload), options);
    made[0] |= compressed;
    return made;
  });
const wire = fc.array(fc.oneof({ weight: 9, arbitrary: frame }, fc.uint8Array()), { maxLength: 6 });
const compression = fc.constantFrom(undefined, { keepsContext: true }, { keepsContext: false });

test('whatever a WebSocket sends passes, and is recorded alike wherever it is cut', async () => {
  const property = fc.asyncProperty(wire, sizes, compression, async (frames, cuts, deflate) => {
    const all = bytes(...frames);
    expect((await relayed(cut(all, cuts), undefined, deflate)).sent).toEqual(all);
    expect(await relayed(cut(all, cuts))).toEqual(await relayed([all]));
    // A control frame may overtake the fragments that wait for an editor.
    const edited = await relayed(cut(all, cuts), () => {}, deflate);
    expect(edited.sent.toSorted()).toEqual(all.toSorted());
  });
  await fc.assert(property, fuzzing(150));
});

async function edited(pieces, edit, limit = 100) {
  const stream = editEvents(editorOf(edit, limit));
  for (const piece of pieces) stream.write(piece);
  return Buffer.concat(await stream.end().toArray());
}

test('any event stream passes unchanged, and is edited alike wherever it is cut', async () => {
  const text = textOf([
    'data',
    'data: ',
    'id:',
    'event: e',
    ':',
    '\n',
    '\n\n',
    '\r',
    '\r\n',
    'x',
    '\xef\xbb\xbf',
    '\xff',
  ]);
  const property = fc.asyncProperty(text, sizes, async (stream, cuts) => {
    const all = bytes(stream);
    const shout = ({ data }) => `${data}!`;
    expect(await edited(cut(all, cuts), () => {})).toEqual(all);
    const lines = async (pieces) => (await edited(pieces, shout)).toString().split(/\r\n|\r|\n/);
    expect(await lines(cut(all, cuts))).toEqual(await lines([all]));
  });
  await fc.assert(property, fuzzing(400));
});

// Quadratic work on these would take hours.
test.each([
  ['one frame', makeFrame(Buffer.alloc(4e6), { opcode: 2, fin: true, mask: true })],
  ['fragments', bytes('\x02\x01a', '\x00\x01a'.repeat(100_000), '\x80\x01a')],
])('a large message in %s is relayed from small reads', async (_, all) => {
  const { sent, recorded } = await relayed(cut(all, [100]), () => {}, undefined, 1e7);
  expect([sent.equals(all), recorded.length]).toEqual([true, 1]);
});

test.each(['x', 'data:x\n', ':\n', '\r'])('an event of a megabyte of %j is edited from small reads', async (piece) => {
  const all = bytes('data:a\ndata:', piece.repeat(1e6 / piece.length), '\n\n');
  expect((await edited(cut(all, [100]), () => 'new', 1e7)).toString()).toMatch(/^data: new\n/);
});

test.each([
  ['WebSocket messages', (edit) => relayed([Buffer.alloc(60_000, '\x81\x01a', 'latin1')], edit)],
  ['events', (edit) => edited([Buffer.from('data:a\n\n'.repeat(20_000))], edit)],
])('a burst of %s takes turns with other work', async (_, send) => {
  let count = 0;
  const seenAt = new Promise((resolve) => setImmediate(() => resolve(count)));
  await send(() => void count++);
  expect([count, (await seenAt) < count]).toEqual([20_000, true]);
});
