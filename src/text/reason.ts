import { getSystemErrorMap } from 'node:util';
import { asError, codeOf } from './errors.ts';

const CLEARER: Record<string, string> = {
  EISDIR: 'it is a folder',
  EEXIST: 'a file is in the way',
  ENOTDIR: 'a part of that path is a file, not a folder',
};

/** Why a system call failed, in words and without the call's name: `permission denied`. */
export function reasonOf(error: unknown): string {
  const { errno = 0, message } = asError(error) as NodeJS.ErrnoException;
  return CLEARER[codeOf(error) ?? ''] ?? getSystemErrorMap().get(errno)?.[1] ?? message;
}
