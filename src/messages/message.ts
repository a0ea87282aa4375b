/** A WebSocket message or a server-sent event, as a script sees it. */
export interface Message {
  from: 'client' | 'origin';
  type: 'text' | 'binary' | 'event';
  /** A Buffer for a binary message, and text otherwise. */
  data: string | Buffer;
  /** An event's name and id. */
  event?: string;
  id?: string;
}

/** New data, `null` to drop the message, or `undefined` to leave it. */
export type MessageEdit = string | Buffer | null | undefined;

export type MessageEditor = (message: Message) => MessageEdit | Promise<MessageEdit>;
