// What `pipeBody` and `pipeHeaders` share.
import type { MiddlewareContext, Response } from '../../chain/api.ts';
import { CommandFailure, type ShellOptions } from '../../pipe/shell.ts';
import { wrongArgument } from './arguments.ts';

export function checkCommand(helper: string, command: unknown): void {
  if (typeof command !== 'string' || command.trim() === '') {
    throw wrongArgument(`${helper}('sed s/old/new/')`, 'a shell command', command);
  }
}

/**
 * Does `work` with a command that runs in the script's folder, and is ended when the client leaves. When the command
 * fails, that is reported and the result is undefined.
 */
export async function forExchange<Result>(
  context: MiddlewareContext,
  res: Response,
  work: (options: Omit<ShellOptions, 'limit'>) => Promise<Result>,
): Promise<Result | undefined> {
  const left = new AbortController();
  const onClose = (): void => left.abort();
  if (res.destroyed) return undefined;
  res.once('close', onClose);
  try {
    return await work({ signal: left.signal, apartIn: context.folder });
  } catch (error) {
    if (!(error instanceof CommandFailure)) throw error;
    if (!left.signal.aborted) context.warn(error);
    return undefined;
  } finally {
    res.off('close', onClose);
  }
}
