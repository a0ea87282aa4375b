import type { Kind } from './values.ts';

export interface Option<Value = unknown> {
  kind: Kind<Value>;
  help: string;
  default?: Value;
  /** A one-letter flag. */
  short?: string;
}

export type OptionTable = Record<string, Option>;

/** What a table's options hold once they are read. */
export type Values<Table extends OptionTable> = { [Key in keyof Table]?: ReturnType<Table[Key]['kind']['read']> };
/** `loggerPort` as `logger-port`. */
export function flagName(key: string): string {
  return key.replace(/[A-Z]/g, (letter) => `-${letter.toLowerCase()}`);
}
