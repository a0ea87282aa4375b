import { Transform } from 'node:stream';
import { takeTurns } from '../../text/turns.ts';
import { formatSize } from '../../text/units.ts';
import { CappedBuffer } from '../capped-buffer.ts';
import { Editing, type Editor } from '../editing.ts';
import { EventScanner, LF, parseEvent, rewriteEvent, type Stretch } from './format.ts';
import type { EventTrail } from './trail.ts';

/** Gives each event of a decoded stream to an editor. Whatever the editor leaves comes out byte for byte. */
export function editEvents(editor: Editor, tell?: ReturnType<EventTrail['follower']>): Transform {
  const { context } = editor;
  const editing = new Editing([editor]);
  const scanner = new EventScanner();
  /** Undefined while an event that is too large passes. */
  let held: CappedBuffer | undefined = new CappedBuffer(context.maxRuleBody);
  /** A rewritten event has all its line ends. If the old one ended on a CR, the LF of that CRLF may yet come. */
  let dropsLf = false;
  let notedSize = false;

  async function edit(block: Buffer): Promise<Buffer> {
    const text = block.toString();
    const event = parseEvent(text);
    const data = event && (await editing.apply({ from: 'origin', type: 'event', ...event }));
    if (event) tell?.(data === null ? 'dropped' : data === undefined ? undefined : 'changed');
    if (data === undefined) return block;
    dropsLf = text.endsWith('\r');
    return Buffer.from(rewriteEvent(text, data === null ? null : data.toString()));
  }

  const send = (bytes: Buffer): void => void (bytes.length > 0 && stream.push(bytes));

  async function take({ kind, bytes }: Stretch): Promise<void> {
    await takeTurns();
    const skipped = dropsLf && bytes[0] === LF ? 1 : 0;
    dropsLf = false;
    if (kind === 'between') return send(bytes.subarray(skipped));
    if (held && !held.fits(bytes.length)) {
      const note = `An event passed unchanged: it is larger than ${formatSize(context.maxRuleBody)}`;
      if (!notedSize) context.note(note, 'too-large', 'warning');
      notedSize = true;
      send(held.bytes);
      held = undefined;
    }
    if (held) held.add(bytes);
    else send(bytes);
    if (kind !== 'end') return;
    if (held) send(await edit(held.bytes));
    else tell?.(undefined);
    held = new CappedBuffer(context.maxRuleBody);
  }

  async function takeAll(chunk: Buffer): Promise<void> {
    for (const stretch of scanner.scan(chunk)) await take(stretch);
  }

  const stream = new Transform({
    transform: (chunk, _encoding, done) => void takeAll(chunk).then(() => done(), done),
    // Clients discard an event that lacks its blank line, so the editor does not see it either.
    flush: (done) => done(null, held?.size ? held.bytes : undefined),
  });
  return stream;
}
