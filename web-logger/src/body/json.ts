/** A number as it was written, where JavaScript would round it. */
export class ExactNumber {
  readonly digits: string;

  constructor(digits: string) {
    this.digits = digits;
  }
}

/** Parsing happens on the page's own thread, so a larger body is shown as text instead. */
const LONGEST = 8_000_000;

function keepDigits(_key: string, value: unknown, context?: { source?: string }): unknown {
  return typeof value === 'number' && context?.source && context.source.length > 15
    ? new ExactNumber(context.source)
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
