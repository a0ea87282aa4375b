import { type Context, createContext, Script } from 'node:vm';
import { freeDescriptors } from './descriptors.ts';
import { codeOf } from './errors.ts';

/** A time limit runs an event loop of its own, and Node aborts the process when that cannot get its descriptors. */
const DESCRIPTORS_NEEDED = 8;

let runner: { script: Script; context: Context } | undefined;

/**
 * Runs synchronous work, and throws `overrun()` when it takes too long. Only `node:vm` can interrupt such work. While
 * the process is out of file descriptors, the work has no limit.
 */
export function runWithin<Result>(milliseconds: number, work: () => Result, overrun: () => Error): Result {
  if (freeDescriptors(DESCRIPTORS_NEEDED) < DESCRIPTORS_NEEDED) return work();
  runner ??= { script: new Script('work()'), context: createContext() };
  const { script, context } = runner;
  context.work = work;
  try {
    return script.runInContext(context, { timeout: milliseconds }) as Result;
  } catch (error) {
    throw codeOf(error) === 'ERR_SCRIPT_EXECUTION_TIMEOUT' ? overrun() : error;
  } finally {
    context.work = undefined;
  }
}
