import { type Context, createContext, Script } from 'node:vm';
import { codeOf } from './errors.ts';

let runner: { script: Script; context: Context } | undefined;

/** Runs synchronous work, and throws `overrun()` when it takes too long. Only `node:vm` can interrupt such work. */
export function runWithin<Result>(milliseconds: number, work: () => Result, overrun: () => Error): Result {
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
