// The text/event-stream format of the HTML standard, section 9.2.6.

export const [LF, CR, COLON] = [0x0a, 0x0d, 0x3a];
const BOM = [0xef, 0xbb, 0xbf];
const LINE_END = /\r\n|\r|\n/;

export interface Stretch {
  /** An event is any number of `part`s and an `end`. `between` is the rest: comments, blank lines and a late LF. */
  kind: 'between' | 'part' | 'end';
  bytes: Buffer;
}

/** Finds where events begin and end. It holds no bytes and waits for none. */
export class EventScanner {
  #bomSeen = 0;
  #atLineStart = true;
  #afterCr = false;
  #inEvent = false;

  get isBetweenEvents(): boolean {
    return this.#atLineStart && !this.#inEvent;
  }

  *scan(chunk: Buffer): Generator<Stretch> {
    let start = 0;
    for (let at = 0; at < chunk.length; at++) {
      const byte = chunk[at];
      if (this.#bomSeen < BOM.length) {
        if (byte === BOM[this.#bomSeen++]) continue;
        this.#bomSeen = BOM.length;
      }
      const endsCrlf = byte === LF && this.#afterCr;
      this.#afterCr = byte === CR;
      if (endsCrlf) continue;
      const wasAtLineStart = this.#atLineStart;
      this.#atLineStart = byte === LF || byte === CR;
      if (!wasAtLineStart) continue;
      if (this.#atLineStart && this.#inEvent) {
        const end = at + (byte === CR && chunk[at + 1] === LF ? 2 : 1);
        this.#inEvent = false;
        yield { kind: 'end', bytes: chunk.subarray(start, end) };
        start = end;
      } else if (!this.#atLineStart && !this.#inEvent && byte !== COLON) {
        this.#inEvent = true;
        if (at > start) yield { kind: 'between', bytes: chunk.subarray(start, at) };
        start = at;
      }
    }
    if (start < chunk.length) yield { kind: this.#inEvent ? 'part' : 'between', bytes: chunk.subarray(start) };
  }
}

export interface ServerEvent {
  data: string;
  event?: string;
  id?: string;
}

function fieldOf(line: string): { name: string; value: string } {
  const colon = line.indexOf(':');
  if (colon < 0) return { name: line, value: '' };
  return { name: line.slice(0, colon), value: line.slice(colon + (line[colon + 1] === ' ' ? 2 : 1)) };
}

/** Undefined for a block without data, which is no event to a client. */
export function parseEvent(block: string): ServerEvent | undefined {
  const data: string[] = [];
  const labels: Omit<ServerEvent, 'data'> = {};
  for (const { name, value } of block.split(LINE_END).map(fieldOf)) {
    if (name === 'data') data.push(value);
    else if (name === 'event' || name === 'id') labels[name] = value;
  }
  return data.length > 0 ? { ...labels, data: data.join('\n') } : undefined;
}

export function formatEvent({ data, event, id }: ServerEvent): string {
  const labels = (event === undefined ? '' : `event: ${event}\n`) + (id === undefined ? '' : `id: ${id}\n`);
  return rewriteEvent(`${labels}data:\n\n`, data);
}

/**
 * The block with other data, or without its event. Its `id` and `retry` stay in either case, so that a client that
 * reconnects asks for the right place.
 */
export function rewriteEvent(block: string, data: string | null): string {
  const lineEnd = LINE_END.exec(block)?.[0] ?? '\n';
  const lines: string[] = [];
  let pending = data;
  for (const line of block.split(LINE_END)) {
    const { name } = fieldOf(line);
    if (name === 'data') {
      for (const each of pending?.split(LINE_END) ?? []) lines.push(`data: ${each}`);
      pending = null;
    } else if (line !== '' && (data !== null || name !== 'event')) {
      lines.push(line);
    }
  }
  return lines.length > 0 ? lines.join(lineEnd) + lineEnd + lineEnd : '';
}
