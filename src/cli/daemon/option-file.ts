import fs from 'node:fs';
import { UserError } from '../../text/errors.ts';
import { reasonOf } from '../../text/reason.ts';

/** The bytes of a file that an option names. */
export function readOptionFile(flag: string, file: string): Buffer {
  try {
    return fs.readFileSync(file);
  } catch (error) {
    throw new UserError(`Cannot read ${file}, which ${flag} names: ${reasonOf(error)}.`);
  }
}
