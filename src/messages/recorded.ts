import type { RecordedMessage } from '../traffic/record.ts';
import { cutText } from './capped-buffer.ts';
import type { Message } from './message.ts';
import type { ServerEvent } from './sse/format.ts';

/** A message for the record, which adds the time. */
export type SeenMessage = Omit<RecordedMessage, 'at'>;

type Side = Message['from'];

/** The store weighs a message by its data, so an event's name and id must stay small. */
const MAX_LABEL = 256;

/** A data message, of which `bytes` may be only the beginning. */
export function seenData(from: Side, isText: boolean, bytes: Buffer, size: number, limit: number): SeenMessage {
  const kept = bytes.subarray(0, limit);
  const type = isText ? 'text' : 'binary';
  if (kept.length === size) return { from, type, data: kept.toString(isText ? 'utf8' : 'base64'), size };
  return { from, type, data: isText ? cutText(kept) : kept.toString('base64'), size, truncated: true };
}

/** Without a code, a close means 1005 (RFC 6455, section 7.1.5). */
export function seenClose(from: Side, payload: Buffer): SeenMessage {
  const code = payload.length >= 2 ? payload.readUInt16BE(0) : 1005;
  return { from, type: 'close', data: payload.toString('utf8', 2), size: payload.length, code };
}

/** Copies each text, because a slice would keep the whole block that it came from in memory. */
export function seenEvent({ data, event, id }: ServerEvent): SeenMessage {
  const label = (text: string | undefined): string | undefined =>
    text && cutText(Buffer.from(text).subarray(0, MAX_LABEL));
  const bytes = Buffer.from(data);
  return {
    from: 'origin',
    type: 'event',
    data: bytes.toString(),
    size: bytes.length,
    event: label(event),
    id: label(id),
  };
}
