import { runWithin } from '../text/deadline.ts';
import { UserError } from '../text/errors.ts';

const ADVICE = 'Narrow it with host: or type:, or simplify its regular expression: a leading .* is never needed';

/**
 * Runs a search, and stops it with a UserError when it takes too long. A pattern as plain as `.*x` needs minutes
 * on a minified script, and all traffic would wait for it.
 */
export function withDeadline<Result>(work: () => Result, milliseconds = 3000): Result {
  const overrun = (): Error => new UserError(`The search was stopped after ${milliseconds / 1000} s. ${ADVICE}`);
  return runWithin(milliseconds, work, overrun);
}
