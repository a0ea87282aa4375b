/** A value that is shown as this text and without quotes, such as a number that JavaScript would round. */
export class Literal {
  readonly text: string;
  /** Other ways to read it. */
  readonly note: string | undefined;

  constructor(text: string, note?: string) {
    this.text = text;
    this.note = note;
  }
}

/** Parsing happens on the page's own thread, so a larger body is shown as text instead. */
const LONGEST = 8_000_000;

function keepDigits(_key: string, value: unknown, context?: { source?: string }): unknown {
  return typeof value === 'number' && context?.source && context.source.length > 15
    ? new Literal(context.source)
    : value;
}

/** The object or array that the text holds, if it holds one. */
export function parseTree(text: string): object | undefined {
  if (text.length > LONGEST || !/^\s*[[{]/.test(text)) return undefined;
  try {
    return JSON.parse(text, /[:,[]\s{0,200}-?\d{16}/.test(text) ? keepDigits : undefined);
  } catch {
    return undefined;
  }
}

export function isBranch(value: unknown): value is object {
  return typeof value === 'object' && value !== null && !(value instanceof Literal);
}

/** A leaf's text, without quotes. */
export function leafText(value: unknown): string {
  return value instanceof Literal ? value.text : String(value);
}

/** A value in a few characters. */
export function glimpse(value: unknown, length = 32): string {
  if (isBranch(value)) return Array.isArray(value) ? '[…]' : '{…}';
  const text = typeof value === 'string' ? JSON.stringify(value.slice(0, length)) : leafText(value);
  return text.length > length ? `${text.slice(0, length)}…` : text;
}

/** A long number keeps its digits, and stays a number where the browser can write that. */
function asJson({ text, note }: Literal): unknown {
  const { rawJSON = String } = JSON as { rawJSON?(text: string): unknown };
  return note === undefined ? rawJSON(text) : text;
}

/** A value as JSON. Throws on one that nests deeper than the stack. */
export function jsonText(value: unknown, indent?: number): string {
  return JSON.stringify(value, (_, each) => (each instanceof Literal ? asJson(each) : each), indent);
}
