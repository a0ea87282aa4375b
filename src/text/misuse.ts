// The errors for a wrong call of our API.
import { inspect } from 'node:util';

/** `usage` is a call that would be right, and starts with the helper's name. */
export function wrongArgument(usage: string, wanted: string, given: unknown): TypeError {
  const shown = inspect(given, { depth: 0, maxStringLength: 60, maxArrayLength: 4, breakLength: Infinity });
  return new TypeError(`${usage.split('(')[0]}() takes ${wanted}, as in ${usage}, but got ${shown}`);
}

export function describeValue(value: unknown): string {
  return `a value of type ${value?.constructor?.name ?? typeof value}`;
}

/** For a result of the user's function that the helper cannot use. */
export function wrongResult(helper: string, wanted: string, given: unknown): TypeError {
  return new TypeError(`The function given to ${helper}() returned ${describeValue(given)}. Return ${wanted}`);
}
