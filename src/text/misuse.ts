// The errors for a wrong call of our API.
import { inspect } from 'node:util';

/** `usage` is a call that would be right, and starts with the helper's name. */
export function wrongArgument(usage: string, wanted: string, given: unknown): TypeError {
  const shown = inspect(given, { depth: 0, maxStringLength: 60, maxArrayLength: 4, breakLength: Infinity });
  return new TypeError(`${usage.split('(')[0]}() takes ${wanted}, as in ${usage}, but got ${shown}`);
}

/** For a result of the user's function that the helper cannot use. */
export function wrongResult(helper: string, wanted: string, given: unknown): TypeError {
  const kind = given?.constructor?.name ?? typeof given;
  return new TypeError(`The function given to ${helper}() returned a value of type ${kind}. Return ${wanted}`);
}
