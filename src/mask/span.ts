/**
 * What a text is, which decides how readily something in it is taken for a secret. In a `page` and a `script`, a
 * false find would break code. A `form` is a URL too. A `binary` text must keep its length.
 */
export type TextKind = 'data' | 'form' | 'page' | 'script' | 'binary';

export function isCodeKind(kind: TextKind): boolean {
  return kind === 'page' || kind === 'script';
}

/** Where a secret stands in a text. */
export interface Span {
  start: number;
  end: number;
  /** It may be a number in JSON, which only a number can replace. */
  isNumber?: boolean;
}

/** The span of a group that ends its match. */
export function spanAtEnd(match: RegExpExecArray, group: string): Span {
  const end = match.index + match[0].length;
  return { start: end - group.length, end };
}
