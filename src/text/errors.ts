/** A failure that the user can fix. Its message names the cause and the fix, and needs no stack trace. */
export class UserError extends Error {}

/** A wrong flag, key or option value. The command line exits 2 on it. */
export class UsageError extends UserError {}

/** What was thrown, as an Error. */
export function asError(thrown: unknown): Error {
  if (thrown instanceof Error) return thrown;
  try {
    return new Error(typeof thrown === 'object' ? JSON.stringify(thrown) : String(thrown));
  } catch {
    return new Error('a value that is no Error was thrown');
  }
}

/** A system error's code, such as `ENOENT`. */
export function codeOf(error: unknown): string | undefined {
  const code = (error as { code?: unknown } | null | undefined)?.code;
  return typeof code === 'string' ? code : undefined;
}
