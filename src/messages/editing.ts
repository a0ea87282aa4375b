import { asError } from '../text/errors.ts';
import type { Message, MessageEditor } from './message.ts';

export interface Editor {
  edit: MessageEditor;
  /** The middleware that added the editor. */
  context: {
    readonly maxRuleBody: number;
    note(text: string, code: string, level: 'warning'): void;
    warn(error: unknown): void;
    changed(side: 'request' | 'response', part: 'message', summary: string): void;
  };
}

type Data = Message['data'];

/** An editor that fails on every message would fill the record and the terminal. */
const MAX_FAULTS = 5;

function isSame(a: Data, b: Data): boolean {
  return typeof a === 'string' || typeof b === 'string' ? a === b : a.equals(b);
}

/** Each editor gets a copy, so that one that writes into it and then throws has changed nothing. */
async function ask(edit: MessageEditor, message: Message, data: Data): Promise<Data | null> {
  const isText = typeof data === 'string';
  const type = message.type === 'event' ? 'event' : isText ? 'text' : 'binary';
  const given: Message = { ...message, type, data: isText ? data : Buffer.from(data) };
  const returned: unknown = await edit(given);
  const result = returned === undefined || returned === false || returned === given ? given.data : returned;
  if (result === null || typeof result === 'string') return result;
  if (result instanceof Uint8Array) return type === 'event' ? Buffer.from(result).toString() : Buffer.from(result);
  throw new TypeError(
    `A message editor returned a value of type ${typeof result}. Return a string or a Buffer to change the message, null to drop it, or nothing to leave it`,
  );
}

/** The editors of one connection or event stream. Each is credited once, and each of its faults is reported once. */
export class Editing {
  readonly #editors: (Editor & { credited: boolean; faults: Set<string> })[];

  constructor(editors: Editor[]) {
    this.#editors = editors.map((editor) => ({ ...editor, credited: false, faults: new Set() }));
  }

  /** Resolves with the new data, with null for a dropped message, or with undefined for one that is as it was. */
  async apply(message: Message): Promise<Data | null | undefined> {
    let { data } = message;
    for (const editor of this.#editors) {
      const result = await ask(editor.edit, message, data).catch((error) => {
        const text = asError(error).message;
        if (editor.faults.size < MAX_FAULTS && !editor.faults.has(text)) {
          editor.faults.add(text);
          editor.context.warn(error);
        }
        return data;
      });
      if (result !== null && isSame(result, data)) continue;
      if (!editor.credited) {
        editor.credited = true;
        const what = message.type === 'event' ? 'server-sent events' : 'WebSocket messages';
        editor.context.changed(message.from === 'client' ? 'request' : 'response', 'message', `edited ${what}`);
      }
      if (result === null) return null;
      data = result;
    }
    return isSame(data, message.data) ? undefined : data;
  }
}
