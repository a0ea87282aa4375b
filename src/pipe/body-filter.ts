import { mediaTypeIn } from '../http/media.ts';
import { printable } from '../text/printable.ts';
import { asPromised, decoded, headFor, LeftAlone, obstacle, pastLimit } from './body-edit.ts';
import { type Head, nameOf } from './head.ts';
import type { Outlets } from './outlets.ts';
import type { Piece } from './reader.ts';
import { CommandFailure, runCommand } from './shell.ts';

/** What the chunks' own framing may add to a held body. */
const FRAMING_ROOM = 16 * 1024 * 1024;

export interface BodyOptions {
  command: string;
  /** Whether the command is for this lower-case `type/subtype`. */
  takesType(mediaType: string): boolean;
  maxRuleBody: number;
}

function unchanged(head: Head, reason: string): string {
  return `${nameOf(head)} passes unchanged: ${printable(reason)}`;
}

/**
 * Holds a message back until its body is whole, and passes it on with the command's output. Where that body cannot be
 * had, it passes on what has come and leaves the rest unread. It then gives a note, to be told if there is a body.
 */
async function editMessage(
  { head, raw, framing }: Piece & { kind: 'head' },
  pieces: AsyncIterator<Piece>,
  outlets: Outlets,
  { command, maxRuleBody: limit }: BodyOptions,
): Promise<string | undefined> {
  let held = [raw];
  const content: Buffer[] = [];
  let [size, rawSize, headGone] = [0, 0, false];
  try {
    const reason = obstacle(head, framing, limit);
    if (reason) return unchanged(head, reason);
    let piece: Piece = (await pieces.next()).value;
    // The peer may be waiting for the head: it answers HEAD or CONNECT, or it asks for a 100 Continue.
    if (piece.kind === 'stalled') {
      if (typeof framing === 'number') return unchanged(head, 'its body came after its Content-Length had gone on');
      [held, headGone] = [[], true];
      await outlets.pass(raw);
      piece = (await pieces.next()).value;
    }
    for (; piece.kind === 'body'; piece = (await pieces.next()).value) {
      held.push(piece.raw);
      content.push(piece.data);
      size += piece.data.length;
      rawSize += piece.raw.length;
      if (size > limit || rawSize > limit + FRAMING_ROOM) throw new LeftAlone(pastLimit(limit));
    }
    if (piece.kind !== 'end' || size === 0) return undefined;
    const body = await runCommand(command, await decoded(head, Buffer.concat(content.splice(0)), limit), { limit });
    held = headGone ? [await asPromised(head, piece.framing, body)] : [headFor(head, body), body];
    if (piece.trailers) await outlets.note(`${nameOf(head)} loses its trailers along with its chunks`);
  } catch (error) {
    if (error instanceof CommandFailure) await outlets.fail(unchanged(head, error.message));
    else if (error instanceof LeftAlone) await outlets.note(unchanged(head, error.message));
    else throw error;
  } finally {
    // A cut message goes on as far as it came.
    for (const bytes of held) await outlets.pass(bytes);
  }
  return undefined;
}

export async function bodyFilter(source: AsyncIterable<Piece>, outlets: Outlets, options: BodyOptions): Promise<void> {
  const pieces = source[Symbol.asyncIterator]();
  let untold: string | undefined;
  for await (const piece of { [Symbol.asyncIterator]: () => pieces }) {
    if (untold && piece.kind === 'body') await outlets.note(untold);
    if (piece.kind !== 'stalled') untold = undefined;
    if (piece.kind === 'head' && piece.framing !== 0 && options.takesType(mediaTypeIn(piece.head.headers)))
      untold = await editMessage(piece, pieces, outlets, options);
    else if (piece.raw) await outlets.pass(piece.raw);
  }
}
