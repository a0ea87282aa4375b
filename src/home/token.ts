import { randomBytes } from 'node:crypto';
import { codeOf, UserError } from '../text/errors.ts';
import { reasonOf } from '../text/reason.ts';
import { readTextFile } from '../text/saved-text.ts';
import { createAtomic } from './atomic.ts';
import { type Home, writingInHome } from './paths.ts';

/** The web logger's token: made on the first start and kept, so that a browser that has it goes on working. */
export function loadOrCreateToken({ token: file }: Home): string {
  writingInHome(file, () => createAtomic(file, `${randomBytes(24).toString('base64url')}\n`, 0o600));
  try {
    const token = readTextFile(file).trim();
    if (/^[\w.~-]+$/.test(token)) return token;
    throw new Error('it must hold one word of letters, digits, "-" and "_"');
  } catch (error) {
    const verb = codeOf(error) ? 'read' : 'use';
    throw new UserError(`Cannot ${verb} ${file}: ${reasonOf(error)}. Delete it, and the next start makes a new token.`);
  }
}
