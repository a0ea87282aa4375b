import { type Context, createContext, Script } from 'node:vm';
import { codeOf, UserError } from '../errors.ts';

const DEADLINE = 3000;

let runner: { script: Script; context: Context } | undefined;

/**
 * Runs a search, and stops it with a UserError when it takes too long. A pattern as plain as `.*x` needs minutes
 * on a minified script, all traffic would wait for it, and only `node:vm` can interrupt a regular expression.
 */
export function withDeadline<Result>(work: () => Result, milliseconds = DEADLINE): Result {
  runner ??= { script: new Script('work()'), context: createContext() };
  const { script, context } = runner;
  context.work = work;
  try {
    return script.runInContext(context, { timeout: milliseconds }) as Result;
  } catch (error) {
    if (codeOf(error) !== 'ERR_SCRIPT_EXECUTION_TIMEOUT') throw error;
    throw new UserError(
      `The search was stopped after ${milliseconds / 1000} s. Narrow it with host: or type:, or simplify its regular expression: a leading .* is never needed`,
    );
  } finally {
    context.work = undefined;
  }
}
