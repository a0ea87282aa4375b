import type { Message } from '../chain/rules.ts';
import type { RecordedMessage } from '../traffic/record.ts';
import { cutText } from './prefix.ts';

/** A message for the record, which adds the time. */
export type SeenMessage = Omit<RecordedMessage, 'at'>;

type Side = Message['from'];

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
