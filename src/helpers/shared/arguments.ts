// Site files are often plain JavaScript, so a wrong argument is caught when the file loads and not on some request.
import { fileURLToPath } from 'node:url';
import { resolvePath } from '../../home/paths.ts';
import { wrongArgument } from '../../text/misuse.ts';

export { wrongArgument, wrongResult } from '../../text/misuse.ts';

export function checkFunction(usage: string, given: unknown): void {
  if (typeof given !== 'function') throw wrongArgument(usage, 'a function', given);
}

export function isPlainObject(value: unknown): value is Record<string, unknown> {
  return Object.prototype.toString.call(value) === '[object Object]';
}

/** `switches` are the keys that take true or false, and `others` the rest. */
export function checkOptions(usage: string, given: unknown, others: string[], switches: string[] = []): void {
  const keys = [...others, ...switches];
  const wanted = `an object with any of the keys ${keys.join(', ')}`;
  if (!isPlainObject(given)) throw wrongArgument(usage, wanted, given);
  for (const [key, value = false] of Object.entries(given)) {
    if (!keys.includes(key)) throw wrongArgument(usage, wanted, key);
    if (switches.includes(key) && typeof value !== 'boolean')
      throw wrongArgument(usage, `true or false for ${key}`, value);
  }
}

export function checkStatus(usage: string, given: unknown): void {
  const valid = typeof given === 'number' && Number.isInteger(given) && given >= 200 && given <= 999;
  if (!valid) throw wrongArgument(usage, 'a status from 200 to 999', given);
}

/** A path that is absolute, or else still to be resolved from the site file's folder. `~` is the user's folder. */
export function pathArgument(usage: string, given: unknown): string {
  if (given instanceof URL && given.protocol === 'file:') return fileURLToPath(given);
  if (typeof given !== 'string' || given === '' || /\0|^https?:\/\//i.test(given)) {
    throw wrongArgument(usage, 'a path on this machine', given);
  }
  if (given.startsWith('file://')) return fileURLToPath(given);
  return /^~($|[/\\])/.test(given) ? resolvePath(given) : given;
}
