import { OPCODE } from '../../messages/websocket/frames.ts';
import type { RecordedMessage } from '../../traffic/record.ts';
import type { EntryContext } from './body.ts';
import { type HarEntry, type HarMessage, messageSchema } from './schema.ts';

const MESSAGE_TYPES = ['text', 'binary', 'close'] as const;
/** Chrome counts seconds since 1970, and Playwright milliseconds. In seconds, this is the year 5138. */
const MAX_SECONDS = 1e11;

function messageOf(message: HarMessage, type: RecordedMessage['type'], startedAt: number): RecordedMessage {
  const data = message.data ?? '';
  const time = message.time ?? 0;
  const milliseconds = time > MAX_SECONDS ? time : time * 1000;
  return {
    from: message.type === 'send' ? 'client' : 'origin',
    type,
    at: Math.max(0, Math.round((milliseconds - startedAt) * 1000) / 1000),
    data,
    size: message._size ?? Buffer.byteLength(data, type === 'binary' ? 'base64' : 'utf8'),
    truncated: message._truncated,
    event: (message.eventName !== 'message' && message.eventName) || undefined,
    id: message.eventId || undefined,
    code: message._code,
    original: message._original,
    dropped: message._dropped,
    injected: message._injected,
  };
}

/** Playwright attaches a WebSocket's messages as a file with one on each line. */
export function attachedMessages(file: string, { attachments, notes }: EntryContext): HarMessage[] {
  const found = attachments(file);
  if (typeof found === 'string') {
    notes.push(`The messages in ${file} cannot be read: ${found}`);
    return [];
  }
  const lines = found.toString().split('\n');
  const filled = lines.filter((line) => line.trim() !== '');
  const messages = filled.flatMap((line) => {
    try {
      return messageSchema.parse(JSON.parse(line));
    } catch {
      return [];
    }
  });
  if (messages.length < filled.length)
    notes.push(`${filled.length - messages.length} lines of ${file} are not messages`);
  return messages;
}

export function messagesOf(entry: HarEntry, startedAt: number): RecordedMessage[] | undefined {
  const frames = (entry._webSocketMessages ?? []).flatMap((message) => {
    const type = MESSAGE_TYPES.find((each) => OPCODE[each] === (message.opcode ?? OPCODE.text));
    return type ? [messageOf(message, type, startedAt)] : [];
  });
  const events = (entry._eventSourceMessages ?? []).map((message) => messageOf(message, 'event', startedAt));
  return frames.length + events.length > 0 ? frames.concat(events) : undefined;
}
